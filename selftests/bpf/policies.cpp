// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// Policies in BPF under checked traffic: the absurd ones are bounded, and the shipped ones follow
// their descriptions.
#include "fixture.h"

namespace selftest {
namespace {

class Absurd : public BpfTest, public testing::WithParamInterface<const char*> {
protected:
    void enable() {
        bpf.emplace(GetParam(), "selftests/bpf");
        module.set("send_policy", GetParam());
        module.set("recv_policy", GetParam());
        module.enable();
    }
};

TEST_P(Absurd, KeepsDataMovingInsideTheBudgets) {
    constexpr Bytes budget = 1_MiB;
    constexpr std::size_t count = 4;
    module.set("send_budget", budget);
    module.set("recv_budget", budget);
    enable();

    std::list<Stream> streams;
    for (std::size_t index = 0; index < count; ++index)
        streams.emplace_back(connect(network),
                             Stream::Load{.read_rate = index % 2 ? 1_Mbit : Stream::unlimited});
    const Bytes most = peak(5s, [&] {
        Bytes sending, receiving;
        for (const auto& stream : streams) {
            sending = sending + stream.sender().memory().send_queued;
            receiving = receiving + stream.receiver().memory().recv_queued;
        }
        return std::max(sending, receiving);
    });
    EXPECT_LE(noted("queued", most), budget + floor_per_socket * count);
    for (const auto& stream : streams)
        EXPECT_GT(stream.goodput(1s), Rate{0});
    expect_no_receive_drops();
}

INSTANTIATE_TEST_SUITE_P(, Absurd, testing::Values("zero", "maximum", "noise"),
                         [](const auto& test) { return test.param; });

using Policies = BpfTest;

TEST_F(Policies, TheLargestAnswerGetsMaxBuf) {
    bpf.emplace("maximum", "selftests/bpf");
    module.set("send_policy", "maximum");
    module.set("recv_policy", "maximum");
    module.set("max_buf", 3_MiB);
    module.enable();
    const Stream stream(connect(network), {.write_rate = 1_Mbit});
    EXPECT_LE(largest_buffer(stream), 3_MiB);
    EXPECT_GT(sndbuf(stream.sender()), 3_MiB - 1_KiB);
    EXPECT_GT(rcvbuf(stream.receiver()), 3_MiB - 1_KiB);
}

TEST_F(Policies, OneWhoseBufferBindsIsNotAskedAtEveryPacket) {
    bpf.emplace("zero", "selftests/bpf");
    module.set("send_policy", "zero");
    module.enable();
    const Stream stream(connect(network));
    const auto calls = [&] { return stream.sender().option(IPPROTO_TCP, TCP_AUTOSIZE_READ_TIME); };
    std::this_thread::sleep_for(settling_time);

    constexpr int rounds = 100;
    const int before = calls();
    std::this_thread::sleep_for(long_path.rtt * rounds);
    EXPECT_GT(calls() - before, rounds / 4);
    EXPECT_LT(noted("calls", calls() - before), rounds * 5 / 4);
}

TEST_F(Policies, UnloadingMovesSocketsToAuto) {
    bpf.emplace("zero", "selftests/bpf");
    module.set("send_policy", "zero");
    module.set("recv_policy", "zero");
    module.enable();
    const Stream stream(connect(network));
    ASSERT_LT(settled_goodput(stream), 5_Mbit);

    bpf.reset();
    EXPECT_EQ(module.get("send_policy"), "auto");
    EXPECT_EQ(module.get("recv_policy"), "auto");
    EXPECT_TRUE(eventually(30s, [&] { return stream.goodput(1s) > full_speed; }));
}

class Shipped : public BpfTest {
protected:
    void enable(const std::string& name) {
        bpf.emplace(name);
        module.set("recv_policy", name);
        module.enable();
    }

    // By how much one segment a round trip, of this length, grows the buffer on average.
    double growth_per_segment(std::size_t length) const {
        constexpr int count = 20;
        const Connection connection = connect(network);
        std::string data(length, 'x');
        const auto exchange = [&] {
            check(::send(connection.sender.fd(), data.data(), length, 0), "send");
            check(::recv(connection.receiver.fd(), data.data(), length, MSG_WAITALL), "recv");
            std::this_thread::sleep_for(long_path.rtt);
        };
        const auto capacity_after_some = [&] {
            for (int index = 0; index < count; ++index)
                exchange();
            return static_cast<double>(rcvbuf(connection.receiver).count);
        };
        const double before = capacity_after_some();
        return (capacity_after_some() - before) / count;
    }
};

TEST_F(Shipped, FreebsdAddsAStepForEachFullRoundTrip) {
    constexpr Rate one_step = 16_KiB / long_path.rtt;
    enable("freebsd");
    const Stream stream(connect(network));
    std::this_thread::sleep_for(1s);
    const Rate early = noted("early", stream.goodput(10 * long_path.rtt));
    const Rate later = noted("ten rounds later", stream.goodput(10 * long_path.rtt));
    EXPECT_NEAR((later.mbit() - early.mbit()) / one_step.mbit(), 10, 3);
}

TEST_F(Shipped, FreebsdLeavesABufferThatIsNotFilled) {
    enable("freebsd");
    const Stream stream(connect(network), {.write_rate = 4_Mbit}); // 40 kB a round trip
    std::this_thread::sleep_for(2s);
    const Bytes settled = rcvbuf(stream.receiver());
    EXPECT_EQ(peak(4s, [&] { return rcvbuf(stream.receiver()); }), settled);
}

// The buffer counts the kernel's overhead too, so it grows by at least what the policy adds.
TEST_F(Shipped, Linux24GrowsByTheLengthOfSegments) {
    enable("linux24");
    EXPECT_EQ(noted("small", growth_per_segment(127)), 0);
    const double medium = noted("medium", growth_per_segment(647));
    EXPECT_GT(medium, 2 * 647 * 0.9);
    EXPECT_GT(noted("large", growth_per_segment(648)), 2 * medium);
}

} // namespace
} // namespace selftest
