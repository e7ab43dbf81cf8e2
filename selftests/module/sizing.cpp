// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// Buffers grow to fill the path, however the data is sent, and shrink when less will do.
#include "fixture.h"

namespace selftest {
namespace {

using Sizing = ModuleTest;

TEST_F(Sizing, NothingChangesUntilEnabled) {
    const Stream stream(connect(network));
    EXPECT_LT(settled_goodput(stream), throttled);
    EXPECT_LE(sndbuf(stream.sender()), low_ceiling);
    EXPECT_LE(rcvbuf(stream.receiver()), low_ceiling);
}

struct Way {
    const char* name;
    Family family = Family::ipv4;
    const char* congestion_control = "cubic";
    Method method = Method::write;
    End listener = End::receiver;
};

class FillsThePath : public ModuleTest, public testing::WithParamInterface<Way> {};

TEST_P(FillsThePath, With) {
    const Way& way = GetParam();
    module.enable();
    const auto choose = [&way](const Socket& socket) {
        socket.set_congestion_control(way.congestion_control);
    };
    // A long write cannot be stopped early.  This one outlasts the measurement.
    const Bytes size =
        way.method == Method::long_write ? long_path.rate * (settling_time + 2s) : endless;
    const Stream stream(
        connect(network,
                {.family = way.family, .listener = way.listener, .prepare_sender = choose}),
        {.method = way.method, .size = size});

    EXPECT_GT(noted("goodput", settled_goodput(stream)), full_speed);
    EXPECT_GT(sndbuf(stream.sender()), path_capacity);
    EXPECT_GT(rcvbuf(stream.receiver()), path_capacity);
    expect_no_receive_drops();
}

INSTANTIATE_TEST_SUITE_P(Sizing, FillsThePath,
                         testing::Values(Way{.name = "IPv4"},
                                         Way{.name = "IPv6", .family = Family::ipv6},
                                         Way{.name = "BBR", .congestion_control = "bbr"},
                                         Way{.name = "Reno", .congestion_control = "reno"},
                                         Way{.name = "Sendfile", .method = Method::sendfile},
                                         Way{.name = "Splice", .method = Method::splice},
                                         Way{.name = "OneLongWrite", .method = Method::long_write},
                                         Way{.name = "ServerSending", .listener = End::sender}),
                         [](const auto& test) { return test.param.name; });

// Ten seconds in, BBR sends next to nothing for 200 ms and a round trip: an eighth of this time.
TEST_F(Sizing, BbrIsBackAtOnceAfterProbingTheRtt) {
    network.reshape(0, {200_Mbit, 300ms, 16_MiB, 0, gso_batch});
    module.enable();
    const auto choose = [](const Socket& socket) { socket.set_congestion_control("bbr"); };
    const Stream stream(connect(network, {.prepare_sender = choose}));
    std::this_thread::sleep_for(9s);
    EXPECT_GT(noted("goodput", stream.goodput(5s)), 160_Mbit);
}

TEST_F(Sizing, CoversASenderWhosePeerHasClosed) {
    module.enable();
    Connection connection = connect(network);
    check(::shutdown(connection.receiver.fd(), SHUT_WR), "shutdown");
    const Stream stream(std::move(connection));
    EXPECT_GT(settled_goodput(stream), full_speed);
}

TEST_F(Sizing, TakesOverAnExistingConnection) {
    // Only for the handshake, which fixes the window scale.
    set_kernel_ceilings(8_MiB);
    Connection connection = connect(network);
    set_kernel_ceilings(low_ceiling);
    const Stream stream(std::move(connection));
    ASSERT_LT(settled_goodput(stream), throttled);

    module.enable();
    EXPECT_TRUE(eventually(30s, [&] { return stream.goodput(1s) > full_speed; }));
}

TEST_F(Sizing, ShrinksForASlowReaderAndGrowsBack) {
    module.enable();
    Stream stream(connect(network));
    ASSERT_GT(settled_goodput(stream), full_speed);
    const Bytes large_sndbuf = noted("large sndbuf", sndbuf(stream.sender()));
    const Bytes large_rcvbuf = noted("large rcvbuf", rcvbuf(stream.receiver()));

    stream.set_read_rate(5_Mbit);
    std::this_thread::sleep_for(20s);
    EXPECT_LT(noted("small sndbuf", sndbuf(stream.sender())), large_sndbuf / 3);
    EXPECT_LT(noted("small rcvbuf", rcvbuf(stream.receiver())), large_rcvbuf / 3);
    EXPECT_GT(stream.goodput(4s), Rate{4'750'000});

    stream.set_read_rate(Stream::unlimited);
    EXPECT_TRUE(eventually(30s, [&] { return stream.goodput(1s) > full_speed; }));
    expect_no_receive_drops();
}

// The connection begins with skbs of 64 KiB, any one of which would pass the cap of 16 KiB.
TEST_F(Sizing, ASlowReadersSenderQueuesLessThanOneFullSkb) {
    module.enable();
    Stream stream(connect(network));
    std::this_thread::sleep_for(1s);
    stream.set_read_rate(2_Mbit);
    std::this_thread::sleep_for(30s);

    constexpr int samples = 200;
    std::uint64_t unsent = 0;
    for (int i = 0; i < samples; i++) {
        unsent += stream.sender().info().tcpi_notsent_bytes;
        std::this_thread::sleep_for(50ms);
    }
    EXPECT_LT(noted("mean unsent", Bytes{unsent / samples}), 32_KiB);
}

// Now and then the kernel lets this blocking writer sleep for a round trip with its queue empty.
TEST_F(Sizing, AWriterThatWasNotWokenIsNotTakenForSlow) {
    module.enable();
    const Stream stream(connect(network), {.read_rate = 2_Mbit});
    const auto refill_time = [&] {
        return std::chrono::microseconds{
            stream.sender().option(IPPROTO_TCP, TCP_AUTOSIZE_READ_TIME)};
    };
    EXPECT_LT(peak(60s, refill_time), long_path.rtt / 2);
}

// Blocks of 2 MiB leave half a second apart, each at the reader's request or not.
class SlowWriter : public ModuleTest {
protected:
    // Returns what the last write left unsent.
    Bytes send_blocks(bool on_request) {
        module.enable();
        const Connection connection = connect(network);
        const std::vector<char> block((2_MiB).count);
        Bytes unsent;
        for (int i = 0; i < 8; i++) {
            std::this_thread::sleep_for(500ms);
            if (on_request) {
                check(::send(connection.receiver.fd(), "?", 1, 0), "ask");
                std::this_thread::sleep_for(long_path.rtt * 2);
            }
            auto reader = std::async(std::launch::async, [&] {
                return ::recv(connection.receiver.fd(), nullptr, block.size(),
                              MSG_TRUNC | MSG_WAITALL);
            });
            check(::send(connection.sender.fd(), block.data(), block.size(), 0), "send");
            unsent = {connection.sender.info().tcpi_notsent_bytes};
            EXPECT_EQ(reader.get(), block.size());
        }
        return noted("unsent", unsent);
    }
};

TEST_F(SlowWriter, MayQueueWhatLastsThroughItsNextFetch) {
    EXPECT_GT(send_blocks(false), 1_MiB);
}

TEST_F(SlowWriter, ThatOnlyAnswersQueuesLittle) {
    EXPECT_LT(send_blocks(true), 512_KiB);
}

TEST_F(Sizing, ShrinksWhenThePathDoes) {
    module.enable();
    const Stream stream(connect(network));
    ASSERT_GT(settled_goodput(stream), full_speed);
    const Bytes large_sndbuf = sndbuf(stream.sender());
    const Bytes large_rcvbuf = rcvbuf(stream.receiver());

    network.reshape(0, {10_Mbit, long_path.rtt, 100_KiB, 0, gso_batch});
    std::this_thread::sleep_for(20s);
    EXPECT_LT(sndbuf(stream.sender()), large_sndbuf / 3);
    EXPECT_LT(rcvbuf(stream.receiver()), large_rcvbuf / 3);
    EXPECT_GT(stream.goodput(4s), Rate{8'500'000});
}

TEST_F(Sizing, StopsAtMaxBuf) {
    constexpr Bytes max_buf = 600_KiB;
    module.set("max_buf", max_buf);
    module.enable();
    const Stream stream(connect(network));
    const Bytes largest = largest_buffer(stream);
    EXPECT_LE(largest, max_buf);
    EXPECT_GT(largest, low_ceiling);
}

TEST_F(Sizing, SendPolicyOffLeavesSendingToTheKernel) {
    module.set("send_policy", "off");
    module.enable();
    const Stream stream(connect(network));
    EXPECT_LT(settled_goodput(stream), full_speed);
    EXPECT_EQ(sndbuf(stream.sender()), low_ceiling);
}

TEST_F(Sizing, RecvPolicyOffLeavesReceivingToTheKernel) {
    module.set("recv_policy", "off");
    module.enable();
    const Stream stream(connect(network));
    EXPECT_LT(settled_goodput(stream), throttled);
    EXPECT_EQ(rcvbuf(stream.receiver()), low_ceiling);
}

} // namespace
} // namespace selftest
