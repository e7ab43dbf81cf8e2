// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
// kernels: any
//
// What the module relies on is taken away under traffic, and given back.
#include <csignal>
#include <fstream>

#include <spawn.h>
#include <sys/wait.h>

#include "fixture.h"

namespace selftest {
namespace {

class KprobesOff {
public:
    KprobesOff() { write_file(path, "0"); }
    KprobesOff(const KprobesOff&) = delete;
    KprobesOff& operator=(const KprobesOff&) = delete;
    ~KprobesOff() {
        clean_up([] { write_file(path, "1"); });
    }

private:
    static constexpr const char* path = "/sys/kernel/debug/kprobes/enabled";
};

// Is killed, with no chance to clean up, when the object goes.
class Daemon {
public:
    explicit Daemon(std::string config) {
        std::string program = "tcp-autosized";
        std::string option = "--config";
        const std::array<char*, 4> arguments{program.data(), option.data(), config.data()};
        errno = ::posix_spawnp(&pid_, program.c_str(), nullptr, nullptr, arguments.data(), environ);
        check(-errno, "start the daemon");
    }
    Daemon(const Daemon&) = delete;
    Daemon& operator=(const Daemon&) = delete;
    ~Daemon() {
        ::kill(pid_, SIGKILL);
        ::waitpid(pid_, nullptr, 0);
    }

private:
    pid_t pid_ = 0;
};

struct Faults : Safety {
    void TearDown() override {
        streams.clear();
        Safety::TearDown();
    }

    Bytes queued(autosize::Direction way) const {
        Bytes sum;
        for (const auto& stream : streams)
            sum += way == send ? stream.sender().memory().send_queued
                               : stream.receiver().memory().recv_queued;
        return sum;
    }

    void expect_all_move() const {
        for (const auto& stream : streams)
            EXPECT_TRUE(moves(stream, 100_KiB));
    }

    // The last one has the path to itself again.
    void expect_recovery() {
        while (streams.size() > 1)
            streams.pop_front();
        streams.back().set_read_rate(Stream::unlimited);
        expect_sized(streams.back());
    }

    std::list<Stream> streams;
};

TEST_F(Faults, KprobesDisarmedAndRearmed) {
    Stream& older = streams.emplace_back(connect(network));
    ASSERT_TRUE(speeds_up(older));
    {
        const KprobesOff off;
        EXPECT_GT(older.sender().option(IPPROTO_TCP, TCP_CUR_SNDBUF), int{thin_ceiling.count});
        older.sender().set_option(SOL_SOCKET, SO_SNDBUF, 50'000);
        streams.emplace_back(connect(network));
        expect_all_move();
        EXPECT_EQ(older.sender().memory().sndbuf, 100'000_B);
        streams.clear();
        EXPECT_TRUE(eventually(10s, [this] { return tracked() == 0; }));
    }
    streams.emplace_back(connect(network));
    expect_recovery();
}

TEST_F(Faults, UnloadedAndLoadedWhileKprobesAreDisarmed) {
    const Stream& stream = streams.emplace_back(connect(network));
    ASSERT_TRUE(speeds_up(stream));
    {
        const KprobesOff off;
        module.unload();
        EXPECT_EQ(stream.sender().option(SOL_SOCKET, SO_BUF_LOCK), 0);
        EXPECT_EQ(stream.receiver().option(SOL_SOCKET, SO_BUF_LOCK), 0);
        expect_all_move();
        module.load();
        module.enable();
    }
    expect_recovery();
    EXPECT_GT(stream.sender().option(IPPROTO_TCP, TCP_CUR_SNDBUF), int{thin_ceiling.count});
}

TEST_F(Faults, FtraceCannotBeTurnedOffUnderARule) {
    const Stream& stream = streams.emplace_back(connect(network));
    // Newer kernels refuse it in any case.
    EXPECT_THAT(error_of([] { write_sysctl("kernel.ftrace_enabled", "0"); }),
                testing::AnyOf(EBUSY, EOPNOTSUPP));
    expect_sized(stream);
}

TEST_F(Faults, DaemonKilled) {
    module.disable();
    const Cgroup cgroup("served");
    std::ofstream("/run/config.toml") << "[[rule]]\ncgroup = 'served'\n";
    {
        const Daemon daemon("/run/config.toml");
        // The clock runs on while the host supplies the program, so there is no deadline.
        while (kernel.rules().size() == 1)
            std::this_thread::sleep_for(1s);
        expect_sized(streams.emplace_back(connect_in(cgroup)));
    }
    EXPECT_GT(streams.back().goodput(1s), sized_speed);
    streams.emplace_back(connect_in(cgroup));
    expect_recovery();
    streams.clear();
}

TEST_F(Faults, BudgetsCutToATenth) {
    constexpr Bytes budget = 2_MiB;
    constexpr int flows = 3;
    module.set("send_policy", "psc"); // which, unlike auto, fill what they are given
    module.set("recv_policy", "max");
    for (const char* name : {"send_budget", "recv_budget"})
        module.set(name, budget);
    for (int flow = 0; flow < flows; ++flow)
        streams.emplace_back(connect(network), Stream::Load{.read_rate = 4_Mbit});
    ASSERT_TRUE(
        eventually(20s, [&] { return queued(send) > budget / 5 && queued(recv) > budget / 5; }));

    for (const char* name : {"send_budget", "recv_budget"})
        module.set(name, budget / 10);
    for (const auto way : {send, recv})
        EXPECT_TRUE(eventually(30s, [&] {
            return peak(1s, [&] { return queued(way); }) <= budget / 10 + 32_KiB * flows;
        }));
    expect_all_move();
    EXPECT_EQ(network.receiver().counters().at("TcpExtTCPRcvQDrop"), 0);

    for (const char* name : {"send_budget", "recv_budget"})
        module.set(name, budget);
    expect_recovery();
}

TEST_F(Faults, TcpMemPressure) {
    // Named, so that they do not follow tcp_mem down.
    for (const char* name : {"send_budget", "recv_budget"})
        module.set(name, 64_MiB);
    ASSERT_TRUE(moves(streams.emplace_back(connect(network))));
    {
        // Each CPU may hold back a mebibyte from the kernel's count, so the hoard is well above
        // that.
        const Connection hoard = connect_locally(network.sender(), Address("127.0.0.1"));
        hoard.sender.set_option(SOL_SOCKET, SO_SNDBUFFORCE, 16 << 20);
        for (Source source(0, Method::sendfile, 16_MiB); !source.finished();)
            source.send(hoard.sender.fd());
        hoard.sender.reset_on_close();

        const ScopedSysctl pressure("net.ipv4.tcp_mem", "256 512 65536");
        const Stream& late = streams.emplace_back(connect(network));
        EXPECT_TRUE(eventually(
            30s, [&] { return reason(late.sender(), send) == TCP_AUTOSIZE_REASON_PRESSURE; }));
        expect_all_move();
        EXPECT_LE(late.sender().memory().sndbuf, thin_ceiling);

        const ScopedSysctl exhaustion("net.ipv4.tcp_mem", "256 512 1024");
        // The kernel now takes windows back, which misleads its own estimate of the RTT.
        EXPECT_TRUE(throughout(2s, [&] {
            return std::ranges::all_of(streams, [this](const Stream& stream) {
                return report(stream.receiver()).buffer[recv].rtt > thin_path.rtt * 9 / 10;
            });
        }));
    }
    expect_recovery();
}

TEST_F(Faults, MemoryMaxPressure) {
    constexpr Bytes limit = 8_MiB;
    write_file("/sys/fs/cgroup/cgroup.subtree_control", "+memory");
    const Cgroup cgroup("tight");
    write_file(cgroup.path() + "/memory.max", std::to_string(limit.count));
    enable(cgroup, {.policy = {"psc", "max"}});
    EXPECT_EQ(rule_of(cgroup).pool.recv.budget, limit / 4);
    for (int flow = 0; flow < 3; ++flow)
        streams.emplace_back(connect_in(cgroup), Stream::Load{.read_rate = 1_Mbit});
    ASSERT_TRUE(eventually(30s, [&] { return queued(recv) > limit / 8; }));

    // The cache of files larger than the limit keeps the cgroup reclaiming.
    shell(fmt::format("echo 0 >{}/cgroup.procs && "
                      "cat /usr/lib/*-linux-gnu/*.so.*.* 2>/dev/null | head -c {} >/dev/null",
                      cgroup.path(), (limit + 2_MiB).count));
    const std::string events = read_text(cgroup.path() + "/memory.events");
    EXPECT_THAT(events, testing::ContainsRegex("max [1-9][0-9]*\noom 0\n"));
    expect_all_move();
    EXPECT_LE(queued(send) + queued(recv), limit / 2);

    enable(cgroup);
    expect_recovery();
    streams.clear();
}

} // namespace
} // namespace selftest
