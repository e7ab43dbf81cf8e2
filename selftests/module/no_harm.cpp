// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// Invariant 6: while no limit binds, a program does no worse than on the stock kernel.  Each case
// runs first without the module, on a path that the kernel's own ceilings fill.
#include <csignal>

#include <fcntl.h>
#include <poll.h>

#include "fixture.h"

namespace selftest {
namespace {

constexpr Path path{50_Mbit, 20ms, 256_KiB};

// What one write takes without waiting.
Bytes offer(const Socket& sender, Bytes size) {
    const std::vector<char> data(size.count);
    sender.reset_on_close();
    const auto taken = ::send(sender.fd(), data.data(), data.size(), MSG_DONTWAIT);
    return {taken < 0 && errno == EAGAIN ? 0 : static_cast<std::uint64_t>(check(taken, "send"))};
}

// Returns once all has been read, by a reader that takes 16 KiB after each pause.
void transfer(const Connection& connection, Bytes size, Duration pause = {}) {
    auto writer = std::async(std::launch::async, [&] {
        for (Source source(0, Method::write, size); !source.finished();)
            source.send(connection.sender.fd());
    });
    for (Sink sink(0, true); sink.received() < size; std::this_thread::sleep_for(pause))
        ASSERT_NE(sink.receive(connection.receiver.fd(), 16_KiB), Bytes{});
    writer.get();
}

class NoHarm : public testing::Test {
protected:
    // What the measure gives under auto, as a part of what it gives on stock.
    static double against_stock(const std::function<double(Connection)>& measure,
                                const char* app_buffers = "respect") {
        const auto once = [&measure] {
            // A network of its own, because the kernel remembers what it learnt of a peer.
            const Network network({path});
            return measure(connect(network));
        };
        const double stock = once();
        const Module module;
        module.set("app_buffers", app_buffers);
        module.enable();
        return once() / stock;
    }
};

TEST_F(NoHarm, ABulkFlowKeepsItsGoodput) {
    const double goodput = against_stock([](Connection connection) {
        return settled_goodput(Stream(std::move(connection))).mbit();
    });
    EXPECT_GE(noted("goodput", goodput), 0.97);
}

TEST_F(NoHarm, AShortTransferTakesNoLonger) {
    for (const Bytes size : {20_KiB, 400_KiB}) {
        const double time = against_stock([size](Connection connection) {
            const auto start = Clock::now();
            const Stream stream(std::move(connection), {.size = size});
            while (stream.received() < size && Clock::now() < start + 10s)
                std::this_thread::sleep_for(200us);
            return seconds(Clock::now() - start);
        });
        EXPECT_LE(time, 1.05) << size.count << " bytes";
    }
}

TEST_F(NoHarm, AFirstWriteIsAcceptedAsFar) {
    const double accepted = against_stock(
        [](const Connection& connection) { return offer(connection.sender, 1_MiB).kib(); });
    EXPECT_GE(noted("accepted", accepted), 1);
}

// On stock this path's send buffer grows to about 1.5 MiB.
TEST_F(NoHarm, RoomReturnsWhenAStandingBacklogEnds) {
    const Network network({path});
    const Module module;
    module.enable();
    const Connection connection = connect(network);
    transfer(connection, 2_MiB);
    const Bytes room = noted("room", sndbuf(connection.sender));
    ASSERT_GT(room, 512_KiB);

    auto slow = std::async(std::launch::async, [&] { transfer(connection, 12_MiB, 20ms); });
    std::this_thread::sleep_for(10s);
    // The receiver's queue takes longer to come down, and a test of its own follows it.
    EXPECT_LT(noted("backlog", connection.sender.memory().send_queued), 256_KiB);
    slow.get();
    std::this_thread::sleep_for(500ms);
    EXPECT_GE(offer(connection.sender, 8_MiB), room * 9 / 10);
}

TEST_F(NoHarm, MemoryPressureTakesNoRoomThatAPauseHadLeftUnused) {
    const double accepted = against_stock([](const Connection& connection) {
        transfer(connection, 4_MiB);
        std::this_thread::sleep_for(1s);
        const ScopedSysctl pressure("net.ipv4.tcp_mem", "1 40000 80000");
        const Network elsewhere({path});
        const Connection other = connect(elsewhere);
        {
            // Pressure begins above the second value, and ends only below the first.
            const ScopedSysctl begin("net.ipv4.tcp_mem", "1 1 80000");
            offer(other.sender, 1_MiB);
        }
        EXPECT_EQ(shell("awk '$1 == \"TCP\" { printf $5 }' /proc/net/protocols"), "yes");
        std::this_thread::sleep_for(300ms);
        return offer(connection.sender, 512_KiB).kib();
    });
    EXPECT_GE(noted("accepted", accepted), 1);
}

TEST_F(NoHarm, UnderCeilingAProgramHasAllTheRoomThatItSet) {
    const ScopedSysctl wmem_max("net.core.wmem_max", "1048576");
    const auto accepted = [](const Connection& connection) {
        connection.sender.set_option(SOL_SOCKET, SO_SNDBUF, 1 << 20);
        transfer(connection, 1_MiB);
        std::this_thread::sleep_for(500ms);
        return offer(connection.sender, 4_MiB).kib();
    };
    EXPECT_GE(noted("accepted", against_stock(accepted, "ceiling")), 0.97);
}

// Each ACK rounds the window up to the module's larger scale.
TEST_F(NoHarm, AStoppedReaderOnASlowPathHoldsNoMore) {
    const auto held = [] {
        const Network network({{4_Mbit, 100ms, 100_KiB}});
        for (const End end : {End::sender, End::receiver})
            network.at(end).set_sysctl("net.ipv4.tcp_rmem", "4096 1048576 1048576");
        Stream stream(connect(network));
        std::this_thread::sleep_for(5s);
        stream.set_read_rate(Stream::paused);
        std::this_thread::sleep_for(10s);
        return stream.receiver().memory().recv_queued.kib();
    };
    const double stock = held();
    const Module module;
    module.enable();
    EXPECT_LE(noted("memory", held() / stock), 1.1);
}

// Each of these messages costs over ten times its size in memory.
TEST_F(NoHarm, AStoppedReaderTakesInAsManyTinyMessages) {
    const double taken = against_stock([](const Connection& connection) {
        connection.sender.set_option(IPPROTO_TCP, TCP_NODELAY, 1);
        for (int i = 0; i < 20'000; i++) {
            offer(connection.sender, 4_B);
            std::this_thread::sleep_for(2ms);
        }
        std::this_thread::sleep_for(1s);
        noted("memory", connection.receiver.memory().recv_queued);
        EXPECT_EQ(connection.sender.info().tcpi_total_retrans, 0);
        return static_cast<double>(connection.receiver.info().tcpi_bytes_received);
    });
    EXPECT_GE(noted("taken", taken), 0.97);
}

TEST_F(NoHarm, PacketsOver64KiBAreNotDropped) {
    // A router would split them.
    Path wire;
    wire.wiring = Wiring::direct;
    const Network network({wire});
    for (const End end : {End::sender, End::receiver})
        network.at(end).shell("ip link set " + Network::device() + " gso_max_size 185000");
    const Module module;
    module.enable();
    Stream stream(connect(network, {.family = Family::ipv6}));
    const auto packets = [&] { return network.receiver().counters().at("TcpInSegs"); };
    std::this_thread::sleep_for(20ms);
    const auto packets_before = packets();
    const Bytes before = stream.received();
    std::this_thread::sleep_for(20ms);
    ASSERT_GT(noted("packet", (stream.received() - before) / (packets() - packets_before)), 64_KiB);

    stream.set_read_rate(40_Mbit);
    std::this_thread::sleep_for(6s);
    stream.finish();
    EXPECT_EQ(network.receiver().counters().at("TcpExtTCPRcvQDrop"), 0);
}

// The kernel keeps what it gave, so all of it is back as soon as the backlog ends.
TEST_F(NoHarm, ABacklogIsCutWithoutTakingItsBuffersFromTheKernel) {
    const Network network({path});
    const Module module;
    module.enable();
    Stream stream(connect(network));
    std::this_thread::sleep_for(2s);
    const Bytes room = rcvbuf(stream.receiver());
    stream.set_read_rate(10_Mbit);
    std::this_thread::sleep_for(50s); // 4 MiB fill up, and a twelfth of what is read comes off
    EXPECT_LT(stream.sender().memory().send_queued + stream.receiver().memory().recv_queued,
              512_KiB);
    EXPECT_GE(rcvbuf(stream.receiver()), room);
    EXPECT_GT(sndbuf(stream.sender()), 512_KiB);
    EXPECT_LT(size_option(stream.receiver(), IPPROTO_TCP, TCP_CUR_RCVBUF), 256_KiB);
}

// Another writer of the socket may be waiting for that signal.
TEST_F(NoHarm, EachWakeUpOfABlockingWriterSendsSigio) {
    static std::atomic<int> signals;
    std::signal(SIGIO, [](int) { ++signals; });
    const Network network({{10_Mbit, 20ms, 46_KiB}});
    const Module module;
    module.enable();
    const Connection connection = connect(network);
    const Socket &sender = connection.sender, &receiver = connection.receiver;
    check(::fcntl(sender.fd(), F_SETOWN, ::getpid()), "own the socket");
    check(::fcntl(sender.fd(), F_SETFL, O_ASYNC), "ask for SIGIO");
    const std::jthread reader([&](const std::stop_token& stop) {
        std::vector<char> data(16'384);
        while (!stop.stop_requested() && ::read(receiver.fd(), data.data(), data.size()) > 0) {
            std::this_thread::sleep_for(50ms);
            // Whoever finds no room is owed a signal.
            pollfd second_writer{sender.fd(), POLLOUT, 0};
            ::poll(&second_writer, 1, 0);
            std::this_thread::sleep_for(50ms);
        }
    });

    const std::vector<char> data(32'768);
    int slept = 0, unsignalled = 0;
    for (const auto end = Clock::now() + 30s; Clock::now() < end;) {
        const auto start = Clock::now();
        const int before = signals;
        check(::write(sender.fd(), data.data(), data.size()), "write");
        if (Clock::now() - start > 150ms) {
            ++slept;
            unsignalled += signals == before ? 1 : 0;
        }
    }
    sender.reset_on_close();
    EXPECT_GT(noted("slept", slept), 5);
    EXPECT_EQ(unsignalled, 0);
}

// The kernel's clamp is then far below its buffer, as it is for other reasons on Linux 6.8.
TEST_F(NoHarm, AClampThatTheKernelWouldLiftIsNotKept) {
    const double goodput = against_stock([](Connection connection) {
        connection.receiver.set_option(IPPROTO_TCP, TCP_WINDOW_CLAMP, 40'000);
        return settled_goodput(Stream(std::move(connection))).mbit();
    });
    EXPECT_GE(noted("goodput", goodput), 0.97);
}

// Handing back waits for two seconds at most, and on this path a recovery takes less.
TEST_F(NoHarm, HandingBackARaisedSendBufferDoesNotStopLossRecovery) {
    const Network network({{200_Mbit, 50ms, 300_KiB}});
    network.sender().set_sysctl("net.ipv4.tcp_wmem", "4096 16384 131072");
    const Module module;
    module.enable();
    const Stream stream(connect(network));
    ASSERT_TRUE(eventually(60s, [&] { return stream.sender().info().tcpi_sacked > 0; }));
    ASSERT_GT(stream.sender().memory().send_queued, 1_MiB);
    module.set("send_policy", "off");
    std::this_thread::sleep_for(3s);
    EXPECT_EQ(network.sender().counters().at("TcpExtTCPWqueueTooBig"), 0);
}

// The kernel splits no packet of a queue that is over twice its buffer.
TEST_F(NoHarm, ALoweredSendBufferDoesNotStopLossRecovery) {
    const Network network({{100_Mbit, 200ms, 500_KiB}});
    const Module module;
    module.enable();
    const Stream stream(connect(network));
    ASSERT_TRUE(eventually(60s, [&] { return stream.sender().info().tcpi_sacked > 0; }));
    ASSERT_GT(stream.sender().memory().send_queued, 1_MiB);
    module.set("max_buf", 64_KiB);
    std::this_thread::sleep_for(3s);
    EXPECT_GT(stream.sender().info().tcpi_total_retrans, 0);
    EXPECT_EQ(network.sender().counters().at("TcpExtTCPWqueueTooBig"), 0);
}

} // namespace
} // namespace selftest
