// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
// kernels: any
//
// Unusual paths, peers and lives of a connection.  Each test also shows that its case came about.
#include <cstring>

#include "fixture.h"

namespace selftest {
namespace {

using Connections = Safety;

// Sends until the socket takes no more, once the flow has opened its windows.
Source fill(const Connection& connection, Sink& sink) {
    Source source(0, Method::write, endless);
    connection.sender.set_nonblocking();
    connection.receiver.set_nonblocking();
    EXPECT_TRUE(eventually(20s, [&] {
        while (sink.receive(connection.receiver.fd())) {
        }
        while (source.send(connection.sender.fd())) {
        }
        return connection.sender.memory().send_queued > thin_ceiling * 2;
    }));
    return source;
}

// Through a Unix socket, to this process.
Descriptor receive_copy_of(const Socket& socket) {
    std::array<int, 2> ends{};
    check(::socketpair(AF_UNIX, SOCK_DGRAM, 0, ends.data()), "make a pair of sockets");
    const Descriptor from(ends[0], "make a pair of sockets");
    const Descriptor to(ends[1], "make a pair of sockets");

    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control{};
    msghdr message{};
    message.msg_control = control.data();
    message.msg_controllen = control.size();
    cmsghdr* header = CMSG_FIRSTHDR(&message);
    header->cmsg_len = CMSG_LEN(sizeof(int));
    header->cmsg_level = SOL_SOCKET;
    header->cmsg_type = SCM_RIGHTS;
    int fd = socket.fd();
    std::memcpy(CMSG_DATA(header), &fd, sizeof fd);
    check(::sendmsg(from.get(), &message, 0), "send a descriptor");
    check(::recvmsg(to.get(), &message, 0), "receive a descriptor");
    std::memcpy(&fd, CMSG_DATA(header), sizeof fd);
    return {fd, "receive a descriptor"};
}

TEST_F(Connections, LossAndReordering) {
    network.router().shell("tc qdisc replace dev forth0 root netem delay 10ms reorder 20% loss 3%");
    const Stream stream(connect(network), {.write_rate = 5_Mbit});
    EXPECT_TRUE(eventually(120s, [&] {
        const tcp_info info = stream.sender().info();
        return info.tcpi_reord_seen > 0 && info.tcpi_total_retrans > 0 && stream.received() > 1_MiB;
    }));
    expect_managed(stream);
}

TEST_F(Connections, PeerWithoutWindowScaling) {
    network.sender().set_sysctl("net.ipv4.tcp_window_scaling", "0");
    const Stream stream(connect(network));
    EXPECT_TRUE(moves(stream));
    EXPECT_LT(reason(stream.sender(), send), TCP_AUTOSIZE_REASON_UNMANAGED);
    EXPECT_EQ(reason(stream.receiver(), recv), TCP_AUTOSIZE_REASON_NO_WSCALE);
}

TEST_F(Connections, PeerWithoutTimestamps) {
    network.sender().set_sysctl("net.ipv4.tcp_timestamps", "0");
    const Stream stream(connect(network));
    expect_sized(stream);
    EXPECT_EQ(stream.receiver().info().tcpi_options & TCPI_OPT_TIMESTAMPS, 0);
}

TEST_F(Connections, SynCookie) {
    set_ceilings(network, 4_MiB); // a cookie keeps the kernel's window scale
    network.receiver().set_sysctl("net.ipv4.tcp_syncookies", "2");
    expect_sized(Stream(connect(network, {.family = Family::ipv6})));
    EXPECT_EQ(network.receiver().counters().at("TcpExtSyncookiesRecv"), 1);
}

// The server starts to send before the handshake is over.
TEST_F(Connections, FastOpen) {
    for (const End end : {End::sender, End::receiver})
        network.at(end).set_sysctl("net.ipv4.tcp_fastopen", "1543"); // always, with no cookie
    const Socket server = listener(End::sender);
    server.set_option(IPPROTO_TCP, TCP_SNDBUF_AUTOSIZE, TCP_AUTOSIZE_AUTO);
    Socket client(network.receiver(), Family::ipv4);
    client.set_option(IPPROTO_TCP, TCP_FASTOPEN_CONNECT, 1);
    client.connect(server.local_address());
    client.set_nonblocking();
    ASSERT_TRUE(Source(0, Method::write, 100_B).send(client.fd()));
    set_blocking(client);

    Socket accepted = server.accept();
    ASSERT_EQ(Sink(0, true).receive(accepted.fd()), 100_B);
    EXPECT_EQ(reason(accepted, send), TCP_AUTOSIZE_REASON_CONNECTING);
    expect_sized(Stream({std::move(accepted), std::move(client)}));
    EXPECT_EQ(network.sender().counters().at("TcpExtTCPFastOpenPassive"), 1);
}

TEST_F(Connections, SmallAndLargeMtu) {
    for (const Bytes mtu : {576_B, 9000_B}) {
        // A device under 1280 bytes cannot take the network's IPv6 address, so it shrinks later.
        Path path = thin_path;
        path.mtu = std::max(mtu, path.mtu);
        const Network other({path});
        set_ceilings(other, thin_ceiling);
        other.sender().shell(fmt::format("ip link set path0 mtu {}", mtu.count));
        const Stream stream(connect(other));
        expect_sized(stream);
        EXPECT_EQ(stream.sender().info().tcpi_snd_mss, mtu.count - 52);
    }
}

TEST_F(Connections, HalfClosed) {
    Connection connection = connect(network);
    check(::shutdown(connection.receiver.fd(), SHUT_WR), "shutdown");
    const Stream stream(std::move(connection));
    expect_sized(stream);
    constexpr int close_wait = 8;
    EXPECT_EQ(stream.sender().info().tcpi_state, close_wait);
}

TEST_F(Connections, OrphanedSenderDeliversAll) {
    Connection connection = connect(network);
    Sink sink(0, true);
    const Source source = fill(connection, sink);
    connection.sender = {};
    EXPECT_GT(kernel.rules().front().pool.send.charged, thin_ceiling);
    module.set("send_budget", 64_KiB);
    EXPECT_TRUE(eventually(30s, [&] { return sink.receive(connection.receiver.fd()) == 0_B; }));
    EXPECT_EQ(sink.received(), source.sent());
}

TEST_F(Connections, ReusedAfterDisconnect) {
    Connection connection = connect(network);
    Sink sink(0, true);
    fill(connection, sink);
    disconnect(connection.sender);
    disconnect(connection.receiver);

    for (const Socket* socket : {&connection.sender, &connection.receiver}) {
        set_blocking(*socket);
        EXPECT_EQ(socket->option(SOL_SOCKET, SO_BUF_LOCK), 0);
    }
    const Socket far = listener(End::receiver);
    connection.sender.connect(far.local_address());
    expect_sized(Stream({std::move(connection.sender), far.accept()}));
    const Socket near = listener(End::sender);
    connection.receiver.connect(near.local_address());
    expect_sized(Stream({near.accept(), std::move(connection.receiver)}));
}

// As for the kernel's own accounting, what counts is where a socket was made.
TEST_F(Connections, PassedToAnotherCgroupAndOutlivingItsOwn) {
    auto origin = std::make_unique<Cgroup>("origin");
    const Cgroup other("other");
    enable(*origin);
    enable(other, {.max_buf = 64_KiB});
    Connection connection = connect_in(*origin);

    const Cgroup::Visit visit(other);
    for (const Socket* socket : {&connection.sender, &connection.receiver})
        check(::dup2(receive_copy_of(*socket).get(), socket->fd()), "dup2");
    const Stream stream(std::move(connection));
    expect_sized(stream);
    EXPECT_EQ(report(stream.sender()).rule, id_of(*origin));
    EXPECT_EQ(rule_of(other).pool.send.charged, 0_B);

    origin.reset();
    EXPECT_TRUE(eventually(10s, [&] { return report(stream.sender()).rule == autosize::host_id; }));
    expect_sized(stream);
}

TEST_F(Connections, SequenceNumbersWrap) {
    const auto send_queue = [](const Socket& socket, const std::function<void()>& action) {
        socket.set_option(IPPROTO_TCP, TCP_REPAIR, TCP_REPAIR_ON);
        socket.set_option(IPPROTO_TCP, TCP_REPAIR_QUEUE, TCP_SEND_QUEUE);
        action();
        socket.set_option(IPPROTO_TCP, TCP_REPAIR, TCP_REPAIR_OFF_NO_WP);
    };
    // Slow start can overflow the usual queue, and that repair would fall just after the wrap.
    network.reshape(0, {thin_path.rate, thin_path.rtt, 4_MiB, 0, thin_path.least_burst});
    constexpr std::uint32_t lead = 3'000'000;
    for (const std::uint32_t first : {0U - lead, (1U << 31) - lead}) {
        Stream stream(connect(network, {.prepare_sender = [&](const Socket& socket) {
                                  send_queue(socket, [&] {
                                      set_raw(socket, IPPROTO_TCP, TCP_QUEUE_SEQ, first);
                                  });
                              }}));
        ASSERT_TRUE(moves(stream, Bytes{lead}));
        EXPECT_GT(stream.goodput(500ms), sized_speed);
        stream.finish();
        send_queue(stream.sender(), [&] {
            const std::uint32_t last = stream.sender().option(IPPROTO_TCP, TCP_QUEUE_SEQ);
            EXPECT_EQ(last - first, stream.sent().count + 2) << "with the SYN and the FIN";
        });
    }
}

} // namespace
} // namespace selftest
