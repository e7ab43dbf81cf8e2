// SPDX-License-Identifier: GPL-2.0
// What the BPF engine does to sockets, on every kernel that it runs on.
#pragma once

#include <filesystem>

#include "selftests/engine/fixture.h"

namespace selftest {

TEST_F(Engine, RaisesABufferOnlyAsFarAsWmemMaxAllows) {
    write_sysctl("net.core.wmem_max", "212992");
    EXPECT_THAT(shell("tcp-autosize enable a --engine bpf"),
                HasSubstr("sysctl net.core.wmem_max="));
    EXPECT_THAT(shell("tcp-autosize doctor"), HasSubstr("sysctl net.core.wmem_max="));
    const auto stream = bulk(cgroup);
    EXPECT_TRUE(eventually(20s, [&] { return reason(stream.sender()) == "wmem-max"; }));
    EXPECT_EQ(size(stream), ceiling);
    EXPECT_EQ(read_sysctl("net.core.wmem_max"), "212992");

    write_sysctl("net.core.wmem_max", "67108864");
    EXPECT_TRUE(eventually(20s, [&] { return stream.goodput(1s) > 90_Mbit; }));
    // Setting the size now would lock it below the kernel's.
    write_sysctl("net.core.wmem_max", "212992");
    EXPECT_TRUE(throughout(1s, [&] { return size(stream) > 2_MiB; }));

    shell("tcp-autosize disable a");
    EXPECT_EQ(cap(stream), 0);
    EXPECT_GT(size(stream), 2_MiB);
}

TEST_F(Engine, CutsABacklogUntilItsRuleGoes) {
    write_sysctl("net.core.wmem_max", "212992");
    enable();
    const auto stream = slow(cgroup);
    const auto outside = slow(other);
    ASSERT_TRUE(eventually(30s, [&] { return is_cut(stream); }));
    EXPECT_GT(stream.goodput(2s), Rate{1'900'000});
    EXPECT_EQ(cap(outside), 0);
    EXPECT_EQ(ask("status")["rules"][1]["settings"]["engine"], "bpf");

    shell("tcp-autosize disable a");
    EXPECT_EQ(cap(stream), 0);
    EXPECT_FALSE(std::filesystem::exists("/sys/fs/bpf/tcp_autosize-1"));
    EXPECT_EQ(shell("bpftool cgroup tree | tail -n +3"), "");
}

TEST_F(Engine, LeavesAloneWhatAProgramOrTheRuleHasChosen) {
    const Cgroup exempt("a/exempt");
    const Cgroup sampled("a/sampled");
    const Cgroup skipping("a/skipping");
    enable("a --skip-peer 10.0.3.0/24 --skip-peer fd00:0:2::/48");
    enable("a/exempt --send off");
    enable("a/sampled --sample 0");
    enable("a/skipping --skip-port 1-1000 --skip-port 1024-65535");
    const auto set = [](int level, int name, int value) {
        return Opening{
            .prepare_sender = [=](const Socket& socket) { socket.set_option(level, name, value); }};
    };
    const auto sized = slow(cgroup);
    const auto own_size = slow(cgroup, set(SOL_SOCKET, SO_SNDBUF, 200'000));
    const auto own_cap = slow(cgroup, set(IPPROTO_TCP, TCP_NOTSENT_LOWAT, 300'000));
    const auto by_peer = slow(cgroup, {.family = Family::ipv6});
    const auto by_port = slow(skipping);
    const auto off = slow(exempt);
    const auto control = slow(sampled);
    const auto local = [&] {
        const Cgroup::Visit visit(cgroup);
        return connect_locally(network.sender(), Address("127.0.0.1"));
    }();

    ASSERT_TRUE(eventually(30s, [&] { return is_cut(sized); }));
    std::this_thread::sleep_for(2s);
    EXPECT_EQ(size(own_size), 400'000_B);
    EXPECT_EQ(cap(own_cap), 300'000);
    EXPECT_EQ(reason(local.sender), "loopback");
    for (const auto& [stream, word] : {std::pair{&own_size, "app-buffer"},
                                       {&by_peer, "skipped"},
                                       {&by_port, "skipped"},
                                       {&off, "off"},
                                       {&control, "control"}}) {
        EXPECT_EQ(reason(stream->sender()), word);
        EXPECT_EQ(cap(*stream), 0) << word;
    }
}

TEST_F(Engine, TakesOverOpenConnectionsOrSaysThatItCannot) {
    const auto stream = slow(cgroup);
    const Netns::Visit visit_sender(network.sender());
    const Cgroup::Visit visit(cgroup);
    const auto answer = shell("nsenter --net=/proc/1/ns/net tcp-autosize enable a --engine bpf");
    const bool is_too_old = answer.find("needs Linux 6.12") != std::string::npos;
    EXPECT_EQ(eventually(15s, [&] { return is_cut(stream); }), !is_too_old);
}

TEST_F(Engine, KeepsTheFlagsOfAnotherSockopsProgram) {
    constexpr int its_flag = 2;
    shell("bpftool prog load \"$BUILD/selftests/engine/neighbour.bpf.o\" /sys/fs/bpf/neighbour && "
          "bpftool cgroup attach /sys/fs/cgroup/a sock_ops pinned /sys/fs/bpf/neighbour multi");
    enable();
    const auto stream = slow(cgroup);
    ASSERT_TRUE(eventually(30s, [&] { return is_cut(stream); }));
    shell("tcp-autosize disable a");
    stream.sender().set_option(SOL_SOCKET, SO_MARK, 0);
    EXPECT_TRUE(eventually(
        5s, [&] { return (stream.sender().option(SOL_SOCKET, SO_MARK) & its_flag) != 0; }));

    shell("bpftool cgroup attach /sys/fs/cgroup/other sock_ops pinned /sys/fs/bpf/neighbour && "
          "rm /sys/fs/bpf/neighbour");
    EXPECT_THAT(refusal("tcp-autosize enable other --engine bpf"), HasSubstr("allows no other"));
    EXPECT_FALSE(std::filesystem::exists("/sys/fs/bpf/tcp_autosize-1"));
}

} // namespace selftest
