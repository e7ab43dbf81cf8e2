// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
// kernels: any
//
// The socket options of uapi/tcp_autosize.h, with no tool and, unless a test says so, no rule.
#include <array>

#include <sys/syscall.h>

#include "fixture.h"

namespace selftest {
namespace {

constexpr std::array all_options{TCP_RCVBUF_AUTOSIZE,    TCP_SNDBUF_AUTOSIZE,
                                 TCP_CUR_RCVBUF,         TCP_CUR_SNDBUF,
                                 TCP_AUTOSIZE_READ_TIME, TCP_AUTOSIZE_NEXT_READ};

int get(const Socket& socket, int name) {
    return socket.option(IPPROTO_TCP, name);
}

// The errno, or 0.
int set(const Socket& socket, int name, int value) {
    return error_of([&] { socket.set_option(IPPROTO_TCP, name, value); });
}

Opening choosing(int send_choice, int recv_choice) {
    return {.prepare_sender = setting(IPPROTO_TCP, TCP_SNDBUF_AUTOSIZE, send_choice),
            .prepare_receiver = setting(IPPROTO_TCP, TCP_RCVBUF_AUTOSIZE, recv_choice)};
}

class Sockopt : public ModuleTest {
protected:
    const Socket socket{network.sender(), Family::ipv4};
};

TEST_F(Sockopt, NoneExistsWithoutTheModule) {
    module.unload();
    for (const int name : all_options) {
        EXPECT_EQ(error_of([&] { get(socket, name); }), ENOPROTOOPT);
        EXPECT_EQ(set(socket, name, 0), ENOPROTOOPT);
    }
}

TEST_F(Sockopt, ChoicesReadBack) {
    for (const Family family : {Family::ipv4, Family::ipv6}) {
        const Socket fresh(network.sender(), family);
        for (const int choice :
             {TCP_AUTOSIZE_AUTO, TCP_AUTOSIZE_DRS, TCP_AUTOSIZE_SOBAS, TCP_AUTOSIZE_OFF}) {
            EXPECT_EQ(set(fresh, TCP_RCVBUF_AUTOSIZE, choice), 0) << choice;
            EXPECT_EQ(get(fresh, TCP_RCVBUF_AUTOSIZE), choice);
            EXPECT_EQ(get(fresh, TCP_SNDBUF_AUTOSIZE), TCP_AUTOSIZE_OFF);
        }
        for (const int choice :
             {TCP_AUTOSIZE_AUTO, TCP_AUTOSIZE_PSC, TCP_AUTOSIZE_LOS, TCP_AUTOSIZE_OFF}) {
            EXPECT_EQ(set(fresh, TCP_SNDBUF_AUTOSIZE, choice), 0) << choice;
            EXPECT_EQ(get(fresh, TCP_SNDBUF_AUTOSIZE), choice);
            EXPECT_EQ(get(fresh, TCP_RCVBUF_AUTOSIZE), TCP_AUTOSIZE_OFF);
        }
    }
}

TEST_F(Sockopt, WithoutAChoiceTheRuleAnswers) {
    EXPECT_EQ(get(socket, TCP_SNDBUF_AUTOSIZE), TCP_AUTOSIZE_OFF);
    module.set("recv_policy", "off");
    module.enable();
    EXPECT_EQ(get(socket, TCP_SNDBUF_AUTOSIZE), TCP_AUTOSIZE_AUTO);
    EXPECT_EQ(get(socket, TCP_RCVBUF_AUTOSIZE), TCP_AUTOSIZE_OFF);
}

TEST_F(Sockopt, BadValuesGetEinvalAndChangeNothing) {
    const auto expect_refused = [this](int name, int good, std::initializer_list<int> values) {
        ASSERT_EQ(set(socket, name, good), 0);
        for (const int value : values) {
            EXPECT_EQ(set(socket, name, value), EINVAL) << value;
            EXPECT_EQ(get(socket, name), good);
        }
    };
    expect_refused(TCP_RCVBUF_AUTOSIZE, TCP_AUTOSIZE_AUTO,
                   {-1, 99, 256, TCP_AUTOSIZE_PSC, TCP_AUTOSIZE_LOS});
    expect_refused(TCP_SNDBUF_AUTOSIZE, TCP_AUTOSIZE_AUTO,
                   {-1, 99, 256, TCP_AUTOSIZE_DRS, TCP_AUTOSIZE_SOBAS});
    expect_refused(TCP_AUTOSIZE_READ_TIME, TCP_AUTOSIZE_READ_TIME_MAX,
                   {-1, TCP_AUTOSIZE_READ_TIME_MAX + 1});
}

TEST_F(Sockopt, BadLengthsAndPointersAreRefused) {
    int value = TCP_AUTOSIZE_AUTO;
    socklen_t length = sizeof value;
    const auto error = [](long result) { return result < 0 ? errno : 0; };
    const int fd = socket.fd();
    EXPECT_EQ(error(::setsockopt(fd, IPPROTO_TCP, TCP_SNDBUF_AUTOSIZE, &value, 1)), EINVAL);
    EXPECT_EQ(error(::setsockopt(fd, IPPROTO_TCP, TCP_SNDBUF_AUTOSIZE, nullptr, length)), EFAULT);
    EXPECT_EQ(error(::getsockopt(fd, IPPROTO_TCP, TCP_CUR_SNDBUF, nullptr, &length)), EFAULT);
    EXPECT_EQ(get(socket, TCP_SNDBUF_AUTOSIZE), TCP_AUTOSIZE_OFF);
}

TEST_F(Sockopt, ReadOnlyOnesCannotBeSet) {
    for (const int name : {TCP_CUR_RCVBUF, TCP_CUR_SNDBUF, TCP_AUTOSIZE_NEXT_READ})
        EXPECT_EQ(set(socket, name, 1 << 20), ENOPROTOOPT);
}

TEST_F(Sockopt, OtherOptionsBehaveAsBefore) {
    module.enable();
    EXPECT_EQ(set(socket, TCP_KEEPIDLE, 77), 0);
    EXPECT_EQ(get(socket, TCP_KEEPIDLE), 77);
    EXPECT_EQ(set(socket, TCP_KEEPIDLE, 0), EINVAL);
    for (const int neighbour : {all_options.front() - 1, all_options.back() + 1}) {
        EXPECT_EQ(set(socket, neighbour, 1), ENOPROTOOPT);
        EXPECT_EQ(error_of([&] { get(socket, neighbour); }), ENOPROTOOPT);
    }
    for (const int level : {SOL_SOCKET, int{IPPROTO_IP}})
        EXPECT_EQ(error_of([&] { socket.option(level, TCP_CUR_SNDBUF); }), ENOPROTOOPT);
}

TEST_F(Sockopt, AcceptedSocketsInherit) {
    const auto prepare = [](const Socket& listener) {
        listener.set_option(IPPROTO_TCP, TCP_RCVBUF_AUTOSIZE, TCP_AUTOSIZE_DRS);
        listener.set_option(IPPROTO_TCP, TCP_SNDBUF_AUTOSIZE, TCP_AUTOSIZE_LOS);
        listener.set_option(IPPROTO_TCP, TCP_AUTOSIZE_READ_TIME, 1234);
    };
    for (const char* cookies : {"0", "2"}) {
        network.receiver().set_sysctl("net.ipv4.tcp_syncookies", cookies);
        for (const Family family : {Family::ipv4, Family::ipv6}) {
            const auto [client, accepted] =
                connect(network, {.family = family, .prepare_receiver = prepare});
            EXPECT_EQ(get(accepted, TCP_RCVBUF_AUTOSIZE), TCP_AUTOSIZE_DRS);
            EXPECT_EQ(get(accepted, TCP_SNDBUF_AUTOSIZE), TCP_AUTOSIZE_LOS);
            EXPECT_EQ(get(accepted, TCP_AUTOSIZE_READ_TIME), 1234);
            EXPECT_EQ(get(client, TCP_RCVBUF_AUTOSIZE), TCP_AUTOSIZE_OFF);
        }
    }
}

TEST_F(Sockopt, ChoiceDiesWithItsSocket) {
    // The kernel soon gives a new socket the memory of an old one.
    for (int round = 0; round < 200; ++round) {
        const Socket fresh(network.sender(), Family::ipv4);
        ASSERT_EQ(get(fresh, TCP_SNDBUF_AUTOSIZE), TCP_AUTOSIZE_OFF);
        ASSERT_EQ(set(fresh, TCP_SNDBUF_AUTOSIZE, TCP_AUTOSIZE_AUTO), 0);
    }
}

TEST_F(Sockopt, CurrentSizesAreTheKernels) {
    // Under auto they would be the room of the backlog, which no_harm.cpp tests.
    module.set("send_policy", "psc");
    module.set("recv_policy", "drs");
    for (const char* enable : {"0", "1"}) {
        module.set("enable", enable);
        Stream stream(connect(network));
        std::this_thread::sleep_for(3s);
        stream.set_read_rate(Stream::paused);
        std::this_thread::sleep_for(20s);
        EXPECT_EQ(size_option(stream.sender(), IPPROTO_TCP, TCP_CUR_SNDBUF),
                  sndbuf(stream.sender()));
        EXPECT_EQ(size_option(stream.receiver(), IPPROTO_TCP, TCP_CUR_RCVBUF),
                  rcvbuf(stream.receiver()));
    }
}

TEST_F(Sockopt, NextReadAdvisesOnlyWhenManagedAndShortOfData) {
    EXPECT_EQ(get(connect(network).sender, TCP_AUTOSIZE_NEXT_READ), 0);

    module.enable();
    Stream stream(connect(network), {.write_rate = 1_Mbit});
    EXPECT_TRUE(eventually(3s, [&] { return get(stream.sender(), TCP_AUTOSIZE_NEXT_READ) > 0; }));
    stream.set_write_rate(Stream::unlimited);
    stream.set_read_rate(Stream::paused);
    std::this_thread::sleep_for(settling_time);
    EXPECT_EQ(get(stream.sender(), TCP_AUTOSIZE_NEXT_READ), 0);
}

// The kernel keeps a slow reader's buffers full, so short queues show that the module has taken
// over.
TEST_F(Sockopt, OptingInWorksWithNoRule) {
    set_kernel_ceilings(8_MiB);
    for (const bool before_connecting : {true, false}) {
        const Opening opening = choosing(TCP_AUTOSIZE_AUTO, TCP_AUTOSIZE_AUTO);
        Stream stream(connect(network, before_connecting ? opening : Opening{}));
        if (!before_connecting) {
            opening.prepare_sender(stream.sender());
            opening.prepare_receiver(stream.receiver());
        }
        EXPECT_GT(settled_goodput(stream), full_speed);
        stream.set_read_rate(10_Mbit);
        std::this_thread::sleep_for(90s); // 8 MiB fill up, and a twelfth of what is read comes off
        EXPECT_LT(stream.sender().memory().send_queued, path_capacity);
        EXPECT_LT(stream.receiver().memory().recv_queued, path_capacity);
    }
}

TEST_F(Sockopt, OptingOutReturnsToTheKernel) {
    module.enable();
    const Stream before(connect(network, choosing(TCP_AUTOSIZE_OFF, TCP_AUTOSIZE_OFF)));
    EXPECT_LT(settled_goodput(before), throttled);
    EXPECT_EQ(sndbuf(before.sender()), low_ceiling);
    EXPECT_EQ(rcvbuf(before.receiver()), low_ceiling);
}

TEST_F(Sockopt, OptingOutAndInAgainMidConnection) {
    module.enable();
    const Stream stream(connect(network));
    ASSERT_GT(settled_goodput(stream), full_speed);
    ASSERT_EQ(set(stream.sender(), TCP_SNDBUF_AUTOSIZE, TCP_AUTOSIZE_OFF), 0);
    EXPECT_LT(settled_goodput(stream), full_speed);
    EXPECT_LE(sndbuf(stream.sender()), low_ceiling);
    ASSERT_EQ(set(stream.sender(), TCP_SNDBUF_AUTOSIZE, TCP_AUTOSIZE_AUTO), 0);
    EXPECT_TRUE(eventually(30s, [&] { return stream.goodput(1s) > full_speed; }));
}

struct Choices {
    const char* name;
    int send;
    int recv;
};

class Unprivileged : public ModuleTest, public testing::WithParamInterface<Choices> {
protected:
    // The system call, unlike libc's wrapper, changes the user of the calling thread only.
    static auto as_nobody(const std::function<void(const Socket&)>& action) {
        return [action](const Socket& socket) {
            std::async(std::launch::async, [&] {
                constexpr uid_t nobody = 65534;
                check(::syscall(SYS_setresuid, nobody, nobody, nobody), "setresuid");
                action(socket);
            }).get();
        };
    }

    Connection connect_with_choices() const {
        const Opening opening = choosing(GetParam().send, GetParam().recv);
        return connect(network, {.prepare_sender = as_nobody(opening.prepare_sender),
                                 .prepare_receiver = as_nobody(opening.prepare_receiver)});
    }
};

TEST_P(Unprivileged, CannotPassTheKernelsCeilingsWithNoRule) {
    const Stream stream(connect_with_choices());
    stream.sender().set_option(IPPROTO_TCP, TCP_AUTOSIZE_READ_TIME, TCP_AUTOSIZE_READ_TIME_MAX);
    EXPECT_LE(largest_buffer(stream), low_ceiling);
    EXPECT_GT(stream.received(), 1_MiB);
}

TEST_P(Unprivileged, CannotPassMaxBuf) {
    set_kernel_ceilings(8_MiB);
    module.set("max_buf", 300_KiB);
    module.enable();
    const Stream stream(connect_with_choices());
    stream.sender().set_option(IPPROTO_TCP, TCP_AUTOSIZE_READ_TIME, TCP_AUTOSIZE_READ_TIME_MAX);
    EXPECT_LE(largest_buffer(stream), 300_KiB);
    EXPECT_GT(stream.received(), 1_MiB);
}

TEST_P(Unprivileged, CannotPassABudget) {
    set_kernel_ceilings(8_MiB);
    module.set("send_budget", 400_KiB);
    module.set("recv_budget", 400_KiB);
    module.enable();
    const Stream stream(connect_with_choices());
    stream.sender().set_option(IPPROTO_TCP, TCP_AUTOSIZE_READ_TIME, TCP_AUTOSIZE_READ_TIME_MAX);
    EXPECT_LE(largest_buffer(stream), 400_KiB + floor_per_socket);
    EXPECT_GT(stream.received(), 1_MiB);
}

INSTANTIATE_TEST_SUITE_P(Sockopt, Unprivileged,
                         testing::Values(Choices{"Off", TCP_AUTOSIZE_OFF, TCP_AUTOSIZE_OFF},
                                         Choices{"Auto", TCP_AUTOSIZE_AUTO, TCP_AUTOSIZE_AUTO},
                                         Choices{"PscAndDrs", TCP_AUTOSIZE_PSC, TCP_AUTOSIZE_DRS},
                                         Choices{"LosAndSobas", TCP_AUTOSIZE_LOS,
                                                 TCP_AUTOSIZE_SOBAS}),
                         [](const auto& test) { return test.param.name; });

} // namespace
} // namespace selftest
