// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
// kernels: any
//
// Each named policy, in the module, does what sets it apart from the others.
#include "selftests/module/fixture.h"

namespace selftest {
namespace {

// It holds 500 kB, twice what the ends would allow, and its large frames are cheap to emulate.
constexpr Path path{.rate = 20_Mbit, .rtt = 200ms, .queue = 4_MiB, .mtu = 9000_B};
constexpr Bytes pipe = path.rate * path.rtt;

class Policy : public testing::Test {
protected:
    void enable(const char* send, const char* recv) const {
        module.set("send_policy", send);
        module.set("recv_policy", recv);
        module.enable();
    }

    static double in_cwnds(const Socket& sender) {
        const tcp_info info = sender.info();
        return sndbuf(sender).kib() / (Bytes{info.tcpi_snd_mss} * info.tcpi_snd_cwnd).kib();
    }

    static Duration rtt(const Stream& stream) {
        return std::chrono::microseconds(stream.sender().info().tcpi_rtt);
    }

    Network network{{path}};
    Module module;
};

TEST_F(Policy, PscKeepsTwoToFourWindowsAndMaxTheCeiling) {
    module.set("max_buf", 32_MiB);
    enable("psc", "max");
    const Stream stream(connect(network));
    EXPECT_GT(settled_goodput(stream), 19_Mbit);
    EXPECT_GT(noted("windows", in_cwnds(stream.sender())), 1.8);
    EXPECT_LT(in_cwnds(stream.sender()), 4.5);
    EXPECT_NEAR(rcvbuf(stream.receiver()).mib(), 32, 0.01);
}

TEST_F(Policy, LosAddsAWindowForEachRttOfReadTime) {
    network.reshape(0, {.rate = path.rate, .rtt = path.rtt, .queue = 100_KiB, .mtu = path.mtu});
    enable("los", "max");
    const Stream stream(connect(network));
    std::this_thread::sleep_for(settling_time);
    const auto windows_at = [&](Duration read_time) {
        stream.sender().set_option(IPPROTO_TCP, TCP_AUTOSIZE_READ_TIME,
                                   static_cast<int>(read_time / 1us));
        // A repair needs more room, so this looks for the least.
        return -peak(2s, [&] { return -in_cwnds(stream.sender()); });
    };
    EXPECT_NEAR(noted("one RTT", windows_at(100ms)), 1.5 * 2, 0.6);
    EXPECT_NEAR(noted("three RTTs", windows_at(590ms)), 1.5 * 4, 1.2);
}

TEST_F(Policy, LosMeasuresTheReadTimeOfAWriterThatTakesItsAdvice) {
    enable("los", "max");
    const Connection connection = connect(network);
    Source source(0, Method::write, endless);
    for (int read = 0; read < 6; ++read) {
        const Bytes advice = size_option(connection.sender, IPPROTO_TCP, TCP_AUTOSIZE_NEXT_READ);
        ASSERT_GT(advice, 0_B);
        std::this_thread::sleep_for(500ms);
        source.send(connection.sender.fd(), advice);
    }
    EXPECT_NEAR(connection.sender.option(IPPROTO_TCP, TCP_AUTOSIZE_READ_TIME), 500'000, 20'000);
}

class Timestamps : public Policy, public testing::WithParamInterface<const char*> {
protected:
    Timestamps() { network.receiver().set_sysctl("net.ipv4.tcp_timestamps", GetParam()); }
};

TEST_P(Timestamps, DrsFollowsTheSenderUpAndDown) {
    enable("off", "drs");
    Stream stream(connect(network));
    EXPECT_GT(settled_goodput(stream), 19_Mbit);
    const Bytes full = noted("buffer", rcvbuf(stream.receiver()));
    EXPECT_GT(full, pipe * 3);
    stream.set_write_rate(2_Mbit);
    EXPECT_TRUE(eventually(30s, [&] { return rcvbuf(stream.receiver()) < full / 4; }));
}

TEST_P(Timestamps, SobasFillsThePathButNotItsQueue) {
    enable("off", "sobas");
    const Stream stream(connect(network));
    std::this_thread::sleep_for(10s);
    EXPECT_GT(noted("goodput", stream.goodput(4s)), 19_Mbit);
    EXPECT_LT(noted("RTT, ms", peak(4s, [&] { return rtt(stream); }) / 1ms), 350);
}

INSTANTIATE_TEST_SUITE_P(Policy, Timestamps, testing::Values("1", "0"));

TEST_F(Policy, DrsStartsAtInitmssSegments) {
    module.set("recv_initmss", "100");
    enable("off", "drs");
    const Connection connection = connect(network);
    ASSERT_EQ(::write(connection.sender.fd(), "x", 1), 1);
    EXPECT_TRUE(eventually(1s, [&] { return rcvbuf(connection.receiver) > 8948_B * 100; }));
}

TEST_F(Policy, SobasFollowsAPathThatChanges) {
    enable("off", "sobas");
    const Stream stream(connect(network));
    std::this_thread::sleep_for(10s);
    network.reshape(0, {.rate = 5_Mbit, .rtt = path.rtt, .queue = path.queue, .mtu = path.mtu});
    ASSERT_TRUE(eventually(10s, [&] { return rtt(stream) > 600ms; }));
    EXPECT_TRUE(eventually(180s, [&] { return rtt(stream) < 350ms; }));
    network.reshape(0, path);
    EXPECT_TRUE(eventually(60s, [&] { return stream.goodput(2s) > 18_Mbit; }));
}

} // namespace
} // namespace selftest
