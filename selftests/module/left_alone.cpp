// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// Invariant 5: loopback, a receiver without window scaling, and MPTCP stay the kernel's.
//
// max_buf is set far below what the kernel gives, so a managed buffer is told by its size.
#include "fixture.h"

namespace selftest {
namespace {

constexpr Bytes max_buf{TCP_AUTOSIZE_MAX_BUF_MIN};

class LeftAlone : public ModuleTest {
protected:
    LeftAlone() {
        module.set("max_buf", max_buf);
        module.enable();
    }

    static void expect_left_alone(Connection connection) {
        const Stream stream(std::move(connection), {.read_rate = 20_Mbit});
        std::this_thread::sleep_for(3s);
        EXPECT_GT(stream.received(), 1_MiB);
        EXPECT_GT(sndbuf(stream.sender()), max_buf * 2);
        EXPECT_GE(rcvbuf(stream.receiver()), max_buf * 2);
        EXPECT_EQ(stream.sender().option(SOL_SOCKET, SO_BUF_LOCK), 0);
        EXPECT_EQ(stream.receiver().option(SOL_SOCKET, SO_BUF_LOCK), 0);
    }
};

TEST_F(LeftAlone, UnlikeAnOrdinaryConnection) {
    const Stream stream(connect(network));
    std::this_thread::sleep_for(3s);
    EXPECT_LE(sndbuf(stream.sender()), max_buf);
    EXPECT_LT(rcvbuf(stream.receiver()), max_buf * 2);
}

TEST_F(LeftAlone, LoopbackIPv4) {
    expect_left_alone(connect_locally(network.sender(), Address("127.0.0.1")));
}

TEST_F(LeftAlone, LoopbackIPv6) {
    expect_left_alone(connect_locally(network.sender(), Address("::1")));
}

TEST_F(LeftAlone, LoopbackByAMappedAddress) {
    expect_left_alone(connect_locally(network.sender(), Address("::ffff:127.0.0.1")));
}

TEST_F(LeftAlone, LoopbackByTheAddressOfADevice) {
    for (const Family family : {Family::ipv4, Family::ipv6})
        expect_left_alone(connect_locally(network.sender(), Network::address(End::sender, family)));
}

TEST_F(LeftAlone, LoopbackKeepsTheKernelsWindowScale) {
    const auto scale = [this] {
        return +connect_locally(network.sender(), Address("127.0.0.1"))
                    .receiver.info()
                    .tcpi_rcv_wscale;
    };
    module.set("max_buf", Bytes{TCP_AUTOSIZE_MAX_BUF_DEFAULT});
    const int enabled = scale();
    module.unload();
    EXPECT_EQ(enabled, scale());
}

TEST_F(LeftAlone, ReceiverWhosePeerRefusedWindowScaling) {
    network.sender().set_sysctl("net.ipv4.tcp_window_scaling", "0");
    for (const End listener : {End::sender, End::receiver}) {
        const Stream stream(connect(network, {.listener = listener}));
        std::this_thread::sleep_for(3s);
        ASSERT_EQ(stream.receiver().info().tcpi_options & TCPI_OPT_WSCALE, 0);
        EXPECT_GE(rcvbuf(stream.receiver()), max_buf * 2);
        EXPECT_EQ(stream.receiver().option(SOL_SOCKET, SO_BUF_LOCK), 0);
        EXPECT_GT(stream.goodput(1s), 2_Mbit);
    }
}

TEST_F(LeftAlone, Mptcp) {
    const Stream stream(connect(network, {.protocol = IPPROTO_MPTCP}));
    // A managed subflow could not carry more than max_buf in a round trip.
    EXPECT_GT(settled_goodput(stream), max_buf / long_path.rtt);
    EXPECT_EQ(network.receiver().counters().at("MPTcpExtMPCapableACKRX"), 1);
}

} // namespace
} // namespace selftest
