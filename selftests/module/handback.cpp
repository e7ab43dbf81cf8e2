// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// Invariant 4: disable and rmmod, under traffic, return every socket to the kernel's autotuning
// with the application's own settings intact, and no sysctl of the kernel's is ever written.
#include <filesystem>
#include <map>

#include <linux/socket.h>

#include "fixture.h"

namespace selftest {
namespace {

enum class Exit { disable, unload };

class Handback : public ModuleTest, public testing::WithParamInterface<Exit> {
protected:
    void leave() { GetParam() == Exit::disable ? module.disable() : module.unload(); }

    std::map<std::string, std::string> kernel_sysctls() const {
        std::map<std::string, std::string> values;
        const auto read_namespace = [&values](const std::string& label) {
            for (const char* directory : {"/proc/sys/net/core", "/proc/sys/net/ipv4"})
                for (const auto& entry : std::filesystem::directory_iterator(directory))
                    if (entry.is_regular_file())
                        values[label + entry.path().string()] = read_text(entry.path());
        };
        read_namespace("host:");
        for (const End end : {End::sender, End::receiver}) {
            const Netns::Visit visit(network.at(end));
            read_namespace(end == End::sender ? "sender:" : "receiver:");
        }
        return values;
    }
};

void expect_untouched(const Socket& socket) {
    EXPECT_EQ(socket.option(SOL_SOCKET, SO_BUF_LOCK), 0);
    EXPECT_EQ(socket.option(IPPROTO_TCP, TCP_NOTSENT_LOWAT), 0);
}

TEST_P(Handback, KernelGrowsWhatTheModuleKeptSmall) {
    set_kernel_ceilings(8_MiB);
    module.set("max_buf", 128_KiB);
    module.enable();
    const Stream stream(connect(network));
    ASSERT_LT(settled_goodput(stream), throttled);

    leave();
    expect_untouched(stream.sender());
    expect_untouched(stream.receiver());
    EXPECT_TRUE(eventually(30s, [&] { return stream.goodput(1s) > full_speed; }));
}

TEST_P(Handback, KernelCeilingsBindAgain) {
    module.enable();
    const Stream stream(connect(network));
    ASSERT_GT(settled_goodput(stream), full_speed);

    leave();
    expect_untouched(stream.sender());
    expect_untouched(stream.receiver());
    const Rate goodput = noted("goodput", settled_goodput(stream));
    EXPECT_LT(goodput, throttled);
    EXPECT_GT(goodput, 5_Mbit);
    EXPECT_LE(sndbuf(stream.sender()), low_ceiling);
    EXPECT_LE(rcvbuf(stream.receiver()), low_ceiling);
    expect_no_receive_drops();
}

TEST_P(Handback, CoversIdleAndBlockedSockets) {
    module.enable();
    Stream idle(connect(network));
    Stream blocked(connect(network));
    std::this_thread::sleep_for(settling_time);
    idle.set_write_rate(Stream::paused);
    blocked.set_read_rate(Stream::paused);
    std::this_thread::sleep_for(3s);

    leave();
    for (Stream* stream : {&idle, &blocked}) {
        expect_untouched(stream->sender());
        expect_untouched(stream->receiver());
        stream->set_write_rate(Stream::unlimited);
        stream->set_read_rate(Stream::unlimited);
        // The sender may have backed off, and the kernel opens its windows at its own pace.
        EXPECT_TRUE(eventually(30s, [&] { return stream->goodput(1s) > 5_Mbit; }));
    }
    expect_no_receive_drops();
}

TEST_P(Handback, RestoresTheApplicationsBuffers) {
    module.set("app_buffers", "override");
    module.enable();
    const Stream stream(
        connect(network, {.prepare_sender = setting(SOL_SOCKET, SO_SNDBUF, 50'000),
                          .prepare_receiver = setting(SOL_SOCKET, SO_RCVBUF, 60'000)}));
    ASSERT_GT(settled_goodput(stream), full_speed);

    leave();
    EXPECT_EQ(stream.sender().option(SOL_SOCKET, SO_SNDBUF), 2 * 50'000);
    EXPECT_EQ(stream.receiver().option(SOL_SOCKET, SO_RCVBUF), 2 * 60'000);
    EXPECT_EQ(stream.sender().option(SOL_SOCKET, SO_BUF_LOCK), SOCK_SNDBUF_LOCK);
    EXPECT_EQ(stream.receiver().option(SOL_SOCKET, SO_BUF_LOCK), SOCK_RCVBUF_LOCK);
    EXPECT_LT(settled_goodput(stream), throttled);
    expect_no_receive_drops();
}

TEST_P(Handback, KeepsWhatTheApplicationSetMeanwhile) {
    module.enable();
    const Stream stream(connect(network));
    ASSERT_GT(settled_goodput(stream), full_speed);
    stream.sender().set_option(SOL_SOCKET, SO_SNDBUF, 70'000);
    stream.sender().set_option(IPPROTO_TCP, TCP_NOTSENT_LOWAT, 30'000);

    leave();
    EXPECT_EQ(stream.sender().option(SOL_SOCKET, SO_SNDBUF), 2 * 70'000);
    EXPECT_EQ(stream.sender().option(SOL_SOCKET, SO_BUF_LOCK), SOCK_SNDBUF_LOCK);
    EXPECT_EQ(stream.sender().option(IPPROTO_TCP, TCP_NOTSENT_LOWAT), 30'000);
}

TEST_P(Handback, KeepsTheApplicationsLowWaterMark) {
    module.enable();
    const Stream stream(
        connect(network, {.prepare_sender = setting(IPPROTO_TCP, TCP_NOTSENT_LOWAT, 300'000)}));
    ASSERT_GT(settled_goodput(stream), full_speed);
    EXPECT_EQ(stream.sender().option(IPPROTO_TCP, TCP_NOTSENT_LOWAT), 300'000);
    leave();
    EXPECT_EQ(stream.sender().option(IPPROTO_TCP, TCP_NOTSENT_LOWAT), 300'000);
}

TEST_P(Handback, LeavesNothingInAListener) {
    module.enable();
    const Socket listener(network.receiver(), Family::ipv4);
    listener.bind(Network::address(End::receiver, Family::ipv4));
    listener.listen();
    const Socket early(network.sender(), Family::ipv4);
    early.connect(listener.local_address());
    std::this_thread::sleep_for(1s);

    leave();
    const Socket late(network.sender(), Family::ipv4);
    late.connect(listener.local_address());
    expect_untouched(listener);
    expect_untouched(listener.accept());
    expect_untouched(listener.accept());
}

TEST_P(Handback, NoKernelSysctlChanges) {
    module.unload();
    const auto before = kernel_sysctls();
    ASSERT_TRUE(before.contains("sender:/proc/sys/net/ipv4/tcp_wmem"));
    module.load();
    module.enable();
    const Stream stream(connect(network));
    ASSERT_GT(settled_goodput(stream), full_speed);
    EXPECT_EQ(kernel_sysctls(), before);
    leave();
    EXPECT_EQ(kernel_sysctls(), before);
}

INSTANTIATE_TEST_SUITE_P(On, Handback, testing::Values(Exit::disable, Exit::unload),
                         [](const auto& test) {
                             return test.param == Exit::disable ? "Disable" : "Unload";
                         });

} // namespace
} // namespace selftest
