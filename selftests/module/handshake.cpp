// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// The hooks of the handshake see every kind of opening, whatever else the CPU is doing.
#include <bit>
#include <sstream>

#include <sys/syscall.h>

#include "fixture.h"

namespace selftest {
namespace {

constexpr int handshakes = 400;
const std::string tracing = "/sys/kernel/tracing/";

// A kprobe of someone else's.
class Kprobe {
public:
    explicit Kprobe(std::string function) : function_(std::move(function)) {
        define("p:" + function_ + " " + function_);
        write_file(tracing + "events/kprobes/" + function_ + "/enable", "1");
    }
    Kprobe(const Kprobe&) = delete;
    Kprobe& operator=(const Kprobe&) = delete;
    ~Kprobe() {
        clean_up([this] {
            write_file(tracing + "events/kprobes/" + function_ + "/enable", "0");
            define("-:" + function_);
        });
    }

    int misses() const {
        std::istringstream profile(read_text(tracing + "kprobe_profile"));
        std::string name;
        long hits = 0;
        int missed = 0;
        while (profile >> name >> hits >> missed)
            if (name == function_)
                return missed;
        throw std::runtime_error("no kprobe on " + function_);
    }

private:
    static void define(const std::string& line) {
        shell("echo " + shell_word(line) + " >>" + tracing + "kprobe_events");
    }

    std::string function_;
};

class Handshake : public testing::Test {
protected:
    // Newer kernels have a higher ceiling, whose scale the module would leave as it is.
    Handshake() {
        for (const End end : {End::sender, End::receiver})
            network.at(end).set_sysctl("net.ipv4.tcp_rmem", "4096 131072 6291456");
        module.enable();
    }

    // Kprobes do not nest: the kernel skips all of them in a softirq that interrupts one.  Packets
    // towards the sender are delayed, so a listener there gets the SYN and the last ACK from a
    // timer, while the CPU spends much of its time in a kprobe's handler.
    void expect_none_missed_during(const std::function<void()>& probed_call) const {
        const Socket listener(network.sender(), Family::ipv4);
        listener.set_option(IPPROTO_TCP, TCP_AUTOSIZE_READ_TIME, read_time);
        listener.bind(Network::address(End::sender, Family::ipv4));
        listener.listen();
        const auto accept_one = [&] {
            const Socket client(network.receiver(), Family::ipv4);
            client.connect(listener.local_address());
            return listener.accept();
        };
        const int scale = accept_one().info().tcpi_rcv_wscale;
        ASSERT_GT(scale, kernel_scale);

        const Kprobe syn_witness("tcp_conn_request");
        const Kprobe ack_witness("tcp_check_req");
        const std::jthread busy([&](const std::stop_token& stop) {
            while (!stop.stop_requested())
                probed_call();
        });
        int without_scale = 0;
        int without_choice = 0;
        for (int i = 0; i < handshakes; i++) {
            const Socket child = accept_one();
            without_scale += child.info().tcpi_rcv_wscale != scale;
            without_choice += child.option(IPPROTO_TCP, TCP_AUTOSIZE_READ_TIME) != read_time;
        }
#ifdef __x86_64__ // on arm64 a kprobe has interrupts off, so nothing comes inside one
        EXPECT_GT(noted("SYNs inside a kprobe", syn_witness.misses()), 0);
        EXPECT_GT(noted("ACKs inside a kprobe", ack_witness.misses()), 0);
#endif
        EXPECT_EQ(without_scale, 0);
        EXPECT_EQ(without_choice, 0);
    }

    static constexpr int read_time = 1234;
    static constexpr int kernel_scale = 7;

    Network network{{{100_Mbit, 500us, 1_MiB}}};
    Module module;
};

TEST_F(Handshake, IsSeenInsideAStrangersKprobe) {
    const Kprobe stranger("__task_pid_nr_ns");
    expect_none_missed_during([] { ::syscall(SYS_getpid); });
}

TEST_F(Handshake, ClampKeepsTheKernelsScale) {
    for (const int window : {65'535, 100'000, 5'000'000}) {
        const auto clamp = setting(IPPROTO_TCP, TCP_WINDOW_CLAMP, window);
        const auto [client, child] =
            connect(network, {.prepare_sender = clamp, .prepare_receiver = clamp});
        const int scale = 16 - std::countl_zero(static_cast<std::uint32_t>(window));
        EXPECT_EQ(client.info().tcpi_rcv_wscale, scale) << window;
        EXPECT_EQ(child.info().tcpi_rcv_wscale, scale) << window;
    }
}

TEST_F(Handshake, FastOpenGetsTheScaleAtBothEnds) {
    for (const End end : {End::sender, End::receiver})
        network.at(end).set_sysctl("net.ipv4.tcp_fastopen", "1543"); // always, with no cookie
    const Socket listener(network.receiver(), Family::ipv4);
    listener.bind(Network::address(End::receiver, Family::ipv4));
    listener.listen();
    const Socket client(network.sender(), Family::ipv4);
    client.set_option(IPPROTO_TCP, TCP_FASTOPEN_CONNECT, 1);
    client.connect(listener.local_address());
    check(::write(client.fd(), "x", 1), "write");
    const Socket child = listener.accept();

    ASSERT_EQ(network.receiver().counters().at("TcpExtTCPFastOpenPassive"), 1);
    ASSERT_TRUE(eventually(1s, [&] { return client.info().tcpi_snd_wscale > 0; }));
    EXPECT_GT(client.info().tcpi_rcv_wscale, kernel_scale);
    EXPECT_GT(child.info().tcpi_rcv_wscale, kernel_scale);
    EXPECT_EQ(client.info().tcpi_snd_wscale, child.info().tcpi_rcv_wscale);
    EXPECT_EQ(child.info().tcpi_snd_wscale, client.info().tcpi_rcv_wscale);
}

} // namespace
} // namespace selftest
