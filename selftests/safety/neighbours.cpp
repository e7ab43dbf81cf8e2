// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// Other features of a TCP socket.  Each works, and is managed or left alone for a stated reason.
#include <ctime>

#include <linux/bpf.h>
#include <linux/errqueue.h>
#include <poll.h>
#include <sys/syscall.h>

#include "fixture.h"

namespace selftest {
namespace {

using Neighbours = Safety;

constexpr int both_locks = 3; // SOCK_SNDBUF_LOCK | SOCK_RCVBUF_LOCK

// What TCP_REPAIR needs to make an idle connection's socket again.
class Checkpoint {
public:
    explicit Checkpoint(const Socket& socket)
        : local_(socket.local_address()), peer_(socket.peer_address()), info_(socket.info()) {
        for (const int queue : {TCP_RECV_QUEUE, TCP_SEND_QUEUE}) {
            socket.set_option(IPPROTO_TCP, TCP_REPAIR_QUEUE, queue);
            sequence_[queue] = socket.option(IPPROTO_TCP, TCP_QUEUE_SEQ);
        }
        socklen_t length = sizeof window_;
        check(::getsockopt(socket.fd(), IPPROTO_TCP, TCP_REPAIR_WINDOW, &window_, &length),
              "TCP_REPAIR_WINDOW");
    }

    Socket restore(const Netns& netns) const {
        constexpr std::uint32_t mss = 2, scale = 3, sack = 4; // TCP's option numbers
        const std::uint32_t scales = info_.tcpi_snd_wscale | info_.tcpi_rcv_wscale << 16;
        const std::array<tcp_repair_opt, 3> options{{{mss, 1460}, {scale, scales}, {sack, 0}}};
        Socket socket(netns, local_.family());
        socket.set_option(IPPROTO_TCP, TCP_REPAIR, TCP_REPAIR_ON);
        for (const auto& [queue, sequence] : sequence_) {
            socket.set_option(IPPROTO_TCP, TCP_REPAIR_QUEUE, queue);
            socket.set_option(IPPROTO_TCP, TCP_QUEUE_SEQ, sequence);
        }
        socket.bind(local_);
        socket.connect(peer_);
        set_raw(socket, IPPROTO_TCP, TCP_REPAIR_OPTIONS, options);
        set_raw(socket, IPPROTO_TCP, TCP_REPAIR_WINDOW, window_);
        socket.set_option(IPPROTO_TCP, TCP_REPAIR, TCP_REPAIR_OFF);
        return socket;
    }

private:
    Address local_;
    Address peer_;
    tcp_info info_;
    std::map<int, int> sequence_;
    tcp_repair_window window_{};
};

// Whether both ends can write this much before either reads.
bool both_write_first(const Connection& connection, Bytes amount) {
    Source forth(0, Method::write, amount);
    Source back(1, Method::write, amount);
    connection.sender.set_nonblocking();
    connection.receiver.set_nonblocking();
    const auto offer = [](Source& source, const Socket& socket) {
        while (!source.finished() && source.send(socket.fd(), 4_KiB)) {
        }
        return source.finished();
    };
    if (!eventually(30s, [&] {
            const bool done = offer(forth, connection.sender);
            return offer(back, connection.receiver) && done;
        }))
        return false;
    Sink at_receiver(0, true);
    Sink at_sender(1, true);
    return eventually(30s, [&] {
        at_receiver.receive(connection.receiver.fd());
        at_sender.receive(connection.sender.fd());
        return at_receiver.received() == amount && at_sender.received() == amount;
    });
}

TEST_F(Neighbours, KernelTls) {
    Connection connection = connect(network);
    connection.sender.start_tls();
    connection.receiver.start_tls();
    const Stream stream(std::move(connection));
    ASSERT_TRUE(moves(stream, 500_KiB));
    expect_managed(stream);
    // Under sanitizers the cipher is slow, so the window can take longer to outgrow the ceiling.
    EXPECT_TRUE(eventually(20s, [&] {
        return stream.sender().option(IPPROTO_TCP, TCP_CUR_SNDBUF) > int{thin_ceiling.count};
    }));

    // A record can be read only when all of it has arrived.
    for (const char* name : {"send_budget", "recv_budget", "max_buf"})
        module.set(name, 64_KiB);
    EXPECT_TRUE(moves(stream, 700_KiB));
    module.unload();
    EXPECT_TRUE(moves(stream, 100_KiB));
    module.load();
}

TEST_F(Neighbours, MptcpListenerWithAnMptcpClient) {
    const Stream stream(connect(network, {.protocol = IPPROTO_MPTCP}));
    ASSERT_TRUE(moves(stream));
    const auto subflows = kernel.connections(std::nullopt);
    ASSERT_EQ(subflows.size(), 2U);
    for (const auto& subflow : subflows) {
        EXPECT_EQ(subflow.buffer.send.reason, autosize::Reason{TCP_AUTOSIZE_REASON_MPTCP});
        EXPECT_EQ(subflow.buffer.recv.reason, autosize::Reason{TCP_AUTOSIZE_REASON_MPTCP});
    }
}

TEST_F(Neighbours, MptcpListenerWithAPlainClient) {
    const Socket server = listener(End::receiver, IPPROTO_MPTCP);
    Socket client(network.sender(), Family::ipv4);
    client.connect(server.local_address());
    expect_sized(Stream({std::move(client), server.accept()}));
}

// A parser takes sk_rcvbuf for the largest message, and gives up on a longer one.
TEST_F(Neighbours, ASocketInASockmapIsLeftAlone) {
    const auto bpf = [](int command, bpf_attr attributes) {
        return static_cast<int>(::syscall(SYS_bpf, command, &attributes, sizeof attributes));
    };
    module.set("max_buf", 64_KiB);
    const Stream stream(connect(network));
    ASSERT_TRUE(moves(stream));
    ASSERT_LE(stream.receiver().memory().rcvbuf, 64_KiB);

    bpf_attr create{};
    create.map_type = BPF_MAP_TYPE_SOCKMAP;
    create.key_size = create.value_size = sizeof(int);
    create.max_entries = 1;
    const Descriptor map(bpf(BPF_MAP_CREATE, create), "make a sockmap");
    const int key = 0;
    const int member = stream.receiver().fd();
    bpf_attr update{};
    update.map_fd = map.get();
    update.key = reinterpret_cast<std::uintptr_t>(&key);
    update.value = reinterpret_cast<std::uintptr_t>(&member);
    check(bpf(BPF_MAP_UPDATE_ELEM, update), "add the socket");

    EXPECT_TRUE(moves(stream));
    EXPECT_EQ(reason(stream.receiver(), recv), TCP_AUTOSIZE_REASON_KERNEL);
    EXPECT_EQ(stream.receiver().memory().rcvbuf, thin_ceiling);
}

TEST_F(Neighbours, ZeroCopy) {
    Connection connection = connect(network);
    const Stream stream(std::move(connection), {.method = Method::zerocopy});
    // A larger queue could pass RLIMIT_MEMLOCK, so only the administrator can ask for one.
    // A writer can append to its last skb beyond the limit, and the size then stays at half of the
    // queue, for loss recovery.  A raised buffer would be six times the ceiling.
    EXPECT_LE(peak(3s, [&] { return stream.sender().memory().sndbuf; }), thin_ceiling * 3 / 2);
    module.set("max_buf", 64_MiB);
    expect_sized(stream);

    alignas(cmsghdr) std::array<char, 256> notice{};
    msghdr message{};
    message.msg_control = notice.data();
    message.msg_controllen = sizeof notice;
    check(::recvmsg(stream.sender().fd(), &message, MSG_ERRQUEUE), "read a notice");
    const auto* error = reinterpret_cast<sock_extended_err*>(CMSG_DATA(CMSG_FIRSTHDR(&message)));
    EXPECT_EQ(error->ee_origin, SO_EE_ORIGIN_ZEROCOPY);
}

TEST_F(Neighbours, RcvlowatAboveTheBuffer) {
    constexpr int lowat = 600'000;
    set_ceilings(network, 6_MiB);
    const auto queued_when_woken = [this] {
        Connection connection = connect(network);
        EXPECT_TRUE(both_write_first(connection, 4_KiB));
        EXPECT_LT(connection.receiver.memory().rcvbuf, Bytes{lowat});
        connection.receiver.set_option(SOL_SOCKET, SO_RCVLOWAT, lowat);
        for (const Socket* socket : {&connection.sender, &connection.receiver})
            set_blocking(*socket);
        const Stream stream(std::move(connection), {.read_rate = Stream::paused});
        pollfd readable{.fd = stream.receiver().fd(), .events = POLLIN, .revents = 0};
        EXPECT_EQ(::poll(&readable, 1, 30'000), 1);
        return stream.receiver().unread();
    };
    EXPECT_GE(queued_when_woken(), Bytes{lowat});

    // Where the limit allows no such amount, a full buffer wakes the reader.
    module.set("max_buf", 256_KiB);
    EXPECT_THAT(queued_when_woken(), testing::AllOf(testing::Gt(0_B), testing::Lt(Bytes{lowat})));
}

TEST_F(Neighbours, NotsentLowat) {
    constexpr int lowat = 8192;
    Connection connection = connect(network);
    connection.sender.set_option(IPPROTO_TCP, TCP_NOTSENT_LOWAT, lowat);
    const Stream stream(std::move(connection));
    expect_sized(stream);
    EXPECT_EQ(stream.sender().option(IPPROTO_TCP, TCP_NOTSENT_LOWAT), lowat);
    // The kernel looks at the limit only between packets.
    EXPECT_LE(peak(1s, [&] { return stream.sender().info().tcpi_notsent_bytes; }), lowat + 65536U);
}

TEST_F(Neighbours, WindowClampBeforeAndAfterConnecting) {
    constexpr int clamp = 40'000;
    const auto set_clamp = [](const Socket& socket) {
        socket.set_option(IPPROTO_TCP, TCP_WINDOW_CLAMP, clamp);
    };
    const auto peak_window = [](const Stream& stream) {
        return peak(2s, [&] { return stream.sender().info().tcpi_snd_wnd; });
    };
    // The kernel rounds a window up, so one that is open closes only to within some units.
    const auto slack = [](const Stream& stream) {
        return 9U << stream.receiver().info().tcpi_rcv_wscale;
    };

    // The kernel lifts an early clamp when it tunes the buffer, so its own window is the bound.
    module.disable();
    unsigned kernel_window = 0;
    {
        const Stream unmanaged(connect(network, {.prepare_receiver = set_clamp}));
        ASSERT_TRUE(moves(unmanaged, 1_MiB));
        kernel_window = peak_window(unmanaged);
    }
    module.enable();
    {
        const Stream early(connect(network, {.prepare_receiver = set_clamp}));
        EXPECT_TRUE(moves(early, 1_MiB));
        EXPECT_LE(peak_window(early), kernel_window + slack(early));
    }

    const Stream late(connect(network));
    expect_sized(late);
    set_clamp(late.receiver());
    EXPECT_TRUE(moves(late, 1_MiB));
    // What was promised before has to be used up first.
    EXPECT_TRUE(eventually(30s, [&] { return peak_window(late) <= clamp + slack(late); }));
    EXPECT_LE(peak_window(late), clamp + slack(late));
}

TEST_F(Neighbours, BufLock) {
    const Stream stream(connect(network));
    ASSERT_TRUE(moves(stream, 10_KiB));
    for (const Socket* socket : {&stream.sender(), &stream.receiver()})
        socket->set_option(SOL_SOCKET, SO_BUF_LOCK, both_locks);
    const Bytes locked = stream.sender().memory().sndbuf;
    EXPECT_TRUE(moves(stream));
    EXPECT_EQ(stream.sender().memory().sndbuf, locked);
    EXPECT_EQ(reason(stream.sender(), send), TCP_AUTOSIZE_REASON_APP_BUFFER);
    EXPECT_EQ(reason(stream.receiver(), recv), TCP_AUTOSIZE_REASON_APP_BUFFER);

    for (const Socket* socket : {&stream.sender(), &stream.receiver()})
        socket->set_option(SOL_SOCKET, SO_BUF_LOCK, 0);
    expect_sized(stream);
}

TEST_F(Neighbours, RepairMovesAConnectionToANewSocket) {
    network.sender().set_sysctl("net.ipv4.tcp_timestamps", "0");
    Connection connection = connect(network);
    ASSERT_TRUE(both_write_first(connection, 20_KiB));
    ASSERT_TRUE(eventually(5s, [&] { return connection.sender.memory().send_queued == 0_B; }));
    set_blocking(connection.receiver);

    connection.sender.set_option(IPPROTO_TCP, TCP_REPAIR, TCP_REPAIR_ON);
    EXPECT_EQ(reason(connection.sender, send), TCP_AUTOSIZE_REASON_REPAIR);
    const Checkpoint checkpoint(connection.sender);
    connection.sender = {};
    connection.sender = checkpoint.restore(network.sender());
    expect_sized(Stream(std::move(connection)));
}

TEST_F(Neighbours, BothEndsWriteBeforeTheyRead) {
    set_ceilings(network, 6_MiB);
    module.disable();
    ASSERT_TRUE(both_write_first(connect(network), 64_KiB)) << "without the module";
    module.enable();

    const auto try_every_policy = [this] {
        for (const auto& [sending, receiving] :
             {std::pair{"auto", "auto"}, {"psc", "sobas"}, {"los", "drs"}}) {
            module.set("send_policy", sending);
            module.set("recv_policy", receiving);
            EXPECT_TRUE(both_write_first(connect(network), 64_KiB)) << sending << " " << receiving;
        }
    };
    try_every_policy();
    for (const char* name : {"send_budget", "recv_budget", "max_buf"})
        module.set(name, 64_KiB);
    for (const char* share : {"maxmin", "rr"}) {
        SCOPED_TRACE(std::string("with the smallest limits, shared by ") + share);
        module.set("share", share);
        try_every_policy();
    }
}

} // namespace
} // namespace selftest
