// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// The handshake offers a window scale that max_buf can use, and both ends agree on it.
#include "fixture.h"

namespace selftest {
namespace {

int receiver_scale(const Connection& connection) {
    const int scale = connection.receiver.info().tcpi_rcv_wscale;
    EXPECT_EQ(connection.sender.info().tcpi_snd_wscale, scale) << "the ends disagree";
    return scale;
}

Bytes largest_window(int scale) {
    return 65535_B * (std::uint64_t{1} << scale);
}

struct Handshake {
    const char* name;
    Family family;
    End listener;
};

class ScaleSuffices : public ModuleTest, public testing::WithParamInterface<Handshake> {};

TEST_P(ScaleSuffices, After) {
    const auto& [name, family, listener] = GetParam();
    module.enable();
    Connection connection = connect(network, {.family = family, .listener = listener});

    EXPECT_EQ(receiver_scale(connection), 10);
    const Stream stream(std::move(connection));
    EXPECT_GT(settled_goodput(stream), full_speed);
    expect_no_receive_drops();
}

INSTANTIATE_TEST_SUITE_P(WindowScale, ScaleSuffices,
                         testing::Values(Handshake{"PassiveOpenIPv4", Family::ipv4, End::receiver},
                                         Handshake{"PassiveOpenIPv6", Family::ipv6, End::receiver},
                                         Handshake{"ActiveOpenIPv4", Family::ipv4, End::sender},
                                         Handshake{"ActiveOpenIPv6", Family::ipv6, End::sender}),
                         [](const auto& test) { return test.param.name; });

using WindowScale = ModuleTest;

TEST_F(WindowScale, FollowsMaxBuf) {
    module.enable();
    for (const Bytes max_buf : {4_MiB, 64_MiB, 1024_MiB}) {
        module.set("max_buf", max_buf);
        const Bytes window = largest_window(receiver_scale(connect(network)));
        // Between half of a buffer and all of it is payload.  A needlessly coarse scale has a cost.
        EXPECT_GE(window, max_buf / 2 - max_buf / 1024);
        EXPECT_LE(window, max_buf * 2);
    }
}

TEST_F(WindowScale, IsTheKernelsUnlessEnabled) {
    module.unload();
    const int stock = receiver_scale(connect(network));
    module.load();
    EXPECT_EQ(receiver_scale(connect(network)), stock);
    module.enable();
    EXPECT_GT(receiver_scale(connect(network)), stock);
    module.disable();
    EXPECT_EQ(receiver_scale(connect(network)), stock);
}

TEST_F(WindowScale, CanBeLeftToTheKernel) {
    const int stock = receiver_scale(connect(network));
    module.set("window_scale", "kernel");
    module.set("max_buf", 1024_MiB);
    module.enable();
    for (const End listener : {End::sender, End::receiver})
        EXPECT_EQ(receiver_scale(connect(network, {.listener = listener})), stock);
}

TEST_F(WindowScale, OlderConnectionKeepsItsScale) {
    Connection connection = connect(network);
    const int scale = receiver_scale(connection);
    module.enable();
    const Stream stream(std::move(connection));
    EXPECT_GT(settled_goodput(stream), throttled);
    EXPECT_EQ(stream.receiver().info().tcpi_rcv_wscale, scale);
    expect_no_receive_drops();
}

// A cookie keeps no state, so the scale is worked out again when the handshake's last ACK comes.
TEST_F(WindowScale, CookieKeepsTheKernelsScaleAndIsManagedWithinIt) {
    network.receiver().set_sysctl("net.ipv4.tcp_syncookies", "2");
    const int stock = receiver_scale(connect(network));
    module.enable();
    for (const Family family : {Family::ipv4, Family::ipv6}) {
        Connection connection = connect(network, {.family = family});
        EXPECT_EQ(receiver_scale(connection), stock);
        const Stream stream(std::move(connection));
        EXPECT_GT(settled_goodput(stream), throttled);
    }
    EXPECT_EQ(network.receiver().counters().at("TcpExtSyncookiesRecv"), 3);
    expect_no_receive_drops();
}

TEST_F(WindowScale, CookieAgreesWhenMaxBufChangesMidHandshake) {
    network.receiver().set_sysctl("net.ipv4.tcp_syncookies", "2");
    module.enable();
    auto pending = std::async(std::launch::async, [this] { return connect(network); });
    std::this_thread::sleep_for(long_path.rtt / 2);
    module.set("max_buf", 4_MiB);

    const Connection connection = pending.get();
    EXPECT_EQ(connection.receiver.info().tcpi_rcv_wscale, connection.sender.info().tcpi_snd_wscale);
}

} // namespace
} // namespace selftest
