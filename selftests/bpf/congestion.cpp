// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// The congestion hook sizes CUBIC's senders as the packet hooks do, without them, and gives every
// connection back.
#include <array>

#include <sys/stat.h>

#include <fmt/core.h>

#include "fixture.h"
#include "selftests/storage/lib/nbd.h"

namespace selftest {
namespace {

std::string algorithm(const Socket& socket) {
    std::array<char, 17> name{};
    socklen_t length = name.size() - 1;
    check(::getsockopt(socket.fd(), IPPROTO_TCP, TCP_CONGESTION, name.data(), &length),
          "TCP_CONGESTION");
    return name.data();
}

// Why its send buffer has its size.
std::string reason(const Socket& socket) {
    struct stat status {};
    check(::fstat(socket.fd(), &status), "fstat");
    return shell(fmt::format("tcp-autosize sockets --json | "
                             "jq -j '.sockets[] | select(.inode == {}).send.reason'",
                             status.st_ino));
}

bool packet_path_is_probed() {
    return read_text("/sys/kernel/tracing/enabled_functions").find("tcp_sendmsg_locked") !=
           std::string::npos;
}

class Hook : public BpfTest {
protected:
    void SetUp() override {
        BpfTest::SetUp();
        if (IsSkipped())
            return;
        network.receiver().set_sysctl("net.ipv4.tcp_rmem", "4096 131072 33554432");
        bpf.emplace(TCP_AUTOSIZE_CONGESTION_NAME);
        module.set("recv_policy", "off");
        module.set("send_hook", "congestion");
    }

    struct Figures {
        double goodput_mbit;
        double queued_kib;
    };

    Figures measure() const {
        constexpr int samples = 300;
        const Stream stream(connect(network));
        std::this_thread::sleep_for(settling_time);
        const Bytes before = stream.received();
        const auto start = Clock::now();
        double queued = 0;
        for (int index = 0; index < samples; ++index) {
            std::this_thread::sleep_for(poll_interval);
            queued += stream.sender().memory().send_queued.kib() / samples;
        }
        const auto time = std::chrono::duration_cast<Duration>(Clock::now() - start);
        return {((stream.received() - before) / time).mbit(), queued};
    }
};

TEST_F(Hook, MatchesThePacketHooksWithoutThem) {
    module.enable();
    ASSERT_FALSE(packet_path_is_probed());
    const Figures hook = measure();
    module.set("send_hook", "packet");
    ASSERT_TRUE(packet_path_is_probed());
    const Figures packet = measure();

    EXPECT_GT(hook.goodput_mbit, full_speed.mbit());
    EXPECT_NEAR(noted("goodput", hook.goodput_mbit / packet.goodput_mbit), 1, 0.05);
    EXPECT_NEAR(noted("memory", hook.queued_kib / packet.queued_kib), 1, 0.05);
}

TEST_F(Hook, TakesARunningFlowAndGivesItBack) {
    const Stream stream(connect(network));
    ASSERT_LT(settled_goodput(stream), full_speed);

    module.enable();
    EXPECT_EQ(algorithm(stream.sender()), "autosize_cubic");
    EXPECT_TRUE(eventually(30s, [&] { return stream.goodput(1s) > full_speed; }));

    module.disable();
    EXPECT_EQ(algorithm(stream.sender()), "cubic");
    EXPECT_LE(sndbuf(stream.sender()), low_ceiling);
}

TEST_F(Hook, KeepsTheBudget) {
    constexpr std::size_t count = 4;
    module.set("send_budget", 512_KiB);
    module.enable();
    std::list<Stream> streams;
    for (std::size_t index = 0; index < count; ++index)
        streams.emplace_back(connect(network));
    const Bytes most = peak(4s, [&] {
        Bytes sum;
        for (const auto& stream : streams)
            sum = sum + stream.sender().memory().send_queued;
        return sum;
    });
    EXPECT_LE(noted("queued", most), 512_KiB + floor_per_socket * count);
    EXPECT_GT(most, 256_KiB);
}

TEST_F(Hook, WakesAfterAPause) {
    module.enable();
    Stream stream(connect(network), {.write_rate = Stream::paused});
    std::this_thread::sleep_for(3s);
    stream.set_write_rate(Stream::unlimited);
    EXPECT_GT(settled_goodput(stream), full_speed);
}

TEST_F(Hook, LeavesAnotherAlgorithmAloneAndSaysWhy) {
    module.enable();
    const auto choose_reno = [](const Socket& socket) { socket.set_congestion_control("reno"); };
    const Connection connection = connect(network, {.prepare_sender = choose_reno});
    EXPECT_EQ(algorithm(connection.sender), "reno");
    EXPECT_EQ(reason(connection.sender), "no-hook");
}

// No hook runs for such a socket, so its buffer would stay at its resting size for good.
TEST_F(Hook, NoticesAChangeOfAlgorithmAtRest) {
    module.enable();
    Connection connection = connect(network);
    std::this_thread::sleep_for(2s);
    ASSERT_EQ(reason(connection.sender), "idle");

    connection.sender.set_congestion_control("cubic");
    EXPECT_TRUE(eventually(1s, [&] { return algorithm(connection.sender) == "autosize_cubic"; }));
    connection.sender.set_congestion_control("reno");
    const Stream stream(std::move(connection));
    EXPECT_TRUE(eventually(5s, [&] { return sndbuf(stream.sender()) == low_ceiling; }));
}

// Only the host's rule decides for a socket of the kernel's.
TEST_F(Hook, OfACgroupGivesBackASocketThatIsHandedToTheKernel) {
    std::optional<Nbd> nbd;
    const Cgroup service("service");
    shell("tcp-autosize enable service --recv off --send-hook congestion");
    const Cgroup::Visit visit(service);
    const Stream stream(connect(network));
    ASSERT_EQ(algorithm(stream.sender()), "autosize_cubic");

    nbd.emplace(stream.sender());
    EXPECT_TRUE(eventually(1s, [&] { return algorithm(stream.sender()) == "cubic"; }));
    shell("tcp-autosize disable service");
}

// A sweep cannot find such a socket, and its algorithm would pin the module.
TEST_F(Hook, GivesBackAConnectionThatWasResetButIsStillOpen) {
    module.enable();
    Connection connection = connect(network);
    ASSERT_EQ(algorithm(connection.sender), "autosize_cubic");
    connection.receiver.reset_on_close();
    connection.receiver = {};
    EXPECT_TRUE(eventually(1s, [&] { return algorithm(connection.sender) == "cubic"; }));
}

} // namespace
} // namespace selftest
