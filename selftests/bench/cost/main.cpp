// SPDX-License-Identifier: GPL-2.0
// What the hooks cost: instructions for a one-byte request and its reply between two namespaces,
// and memory for each socket.  It runs in the VM on virtual time, where a busy CPU does one
// instruction a nanosecond.
#include <algorithm>
#include <cstdio>
#include <exception>
#include <filesystem>
#include <thread>
#include <utility>
#include <vector>

#include <sys/resource.h>

#include <fmt/core.h>

#include "selftests/testbed/cgroup.h"
#include "selftests/testbed/module.h"
#include "selftests/testbed/network.h"
#include "selftests/testbed/system.h"

namespace {

using namespace testbed;
using namespace std::chrono_literals;

// A listener's ports are shared by its clients, so each takes only so many.
constexpr std::size_t pairs_per_listener = 10'000;
// Long enough to include several ticks of the module, however many sockets there are.
constexpr Duration measured_time = 4s;
// After its one byte, each socket of a crowd takes a few ticks to come to rest.
constexpr Duration resting_time = 10s;

struct Pair {
    Socket client;
    Socket server;
};

// Two namespaces and one veth, with nothing between them that could make the CPU wait.
class Link {
public:
    Link() {
        near_.shell("ip link add wire type veth peer name wire netns " + far_.path());
        near_.shell("ip addr add 10.0.0.1/24 dev wire && ip link set wire up");
        far_.shell("ip addr add 10.0.0.2/24 dev wire && ip link set wire up");
    }

    std::vector<Pair> connect(std::size_t count) const {
        std::vector<Pair> pairs;
        Socket listener;
        while (pairs.size() < count) {
            if (pairs.size() % pairs_per_listener == 0) {
                listener = Socket(far_, Family::ipv4);
                listener.bind(Address("10.0.0.2"));
                listener.listen();
            }
            Socket client(near_, Family::ipv4);
            client.connect(listener.local_address());
            client.reset_on_close();
            pairs.push_back({std::move(client), listener.accept()});
        }
        return pairs;
    }

private:
    Netns near_;
    Netns far_;
};

void pass_byte(const Socket& from, const Socket& to) {
    char byte = 0;
    check(::write(from.fd(), &byte, 1), "write");
    check(::read(to.fd(), &byte, 1), "read");
}

// Instructions for one exchange.  The median leaves out work that is not on the packets' path.
struct Cost {
    double median;
    double mean;
};

Cost exchange_for(const Pair& pair, Duration time) {
    constexpr int batch = 100;
    std::vector<double> batches;
    const auto start = Clock::now();
    auto now = start;
    while (now - start < time) {
        for (int i = 0; i < batch; i++) {
            pass_byte(pair.client, pair.server);
            pass_byte(pair.server, pair.client);
        }
        const auto before = std::exchange(now, Clock::now());
        batches.push_back(static_cast<double>((now - before).count()) / batch);
    }
    std::sort(batches.begin(), batches.end());
    return {batches[batches.size() / 2], static_cast<double>((now - start).count()) /
                                             static_cast<double>(batches.size() * batch)};
}

Cost measure(const Pair& pair, Duration time) {
    exchange_for(pair, measured_time / 64);
    return exchange_for(pair, time);
}

void print_row(std::string_view state, Cost cost, Cost baseline) {
    fmt::print("{:<36}{:>12.0f}{:>+9.2f}%{:>+9.2f}%\n", state, cost.median,
               (cost.median / baseline.median - 1) * 100, (cost.mean / baseline.mean - 1) * 100);
    std::fflush(stdout);
}

void measure_states(const Link& link, const std::string& cli) {
    const auto fresh = [&] { return measure(link.connect(1).front(), measured_time / 16); };
    const Cost baseline = fresh();
    const Cgroup other("other");
    const Cgroup own("own");
    const Cgroup::Visit visit(own);
    const Module module;

    const auto under_rule = [&](std::string_view state, const std::string& rule) {
        shell(cli + " enable " + rule);
        print_row(state, fresh(), baseline);
        shell(cli + " disable " + rule.substr(0, rule.find(' ')));
    };
    print_row("no module", baseline, baseline);
    print_row("loaded, nothing enabled", fresh(), baseline);
    under_rule("enabled for another cgroup", "/other");
    under_rule("managed", "/own");
    under_rule("send only", "/own --recv off");
    if (std::filesystem::exists("/sys/kernel/btf/tcp_autosize")) {
        under_rule("send only, congestion hook", "/own --recv off --send-hook congestion");
        under_rule("the same, for another cgroup", "/other --recv off --send-hook congestion");
    }
}

void measure_crowd(const Link& link, std::size_t sockets) {
    const auto pairs = link.connect(sockets / 2);
    const Cost baseline = measure(pairs.front(), measured_time / 16);
    const Module module;
    module.enable();
    for (const Pair& pair : pairs)
        pass_byte(pair.client, pair.server);
    std::this_thread::sleep_for(resting_time);

    print_row(fmt::format("managed, one of {} sockets", sockets),
              measure(pairs.front(), measured_time), baseline);
    fmt::print("  {} bytes of state a socket\n", read_text("/sys/kernel/slab/tas_conn/slab_size"));
}

} // namespace

int main(int argc, char** argv) try {
    if (argc < 2) {
        fmt::print(stderr, "usage: {} PATH-OF-TCP-AUTOSIZE [SOCKETS...]\n", argv[0]);
        return 2;
    }
    require_vm();
    const rlimit files{1 << 20, 1 << 20};
    check(::setrlimit(RLIMIT_NOFILE, &files), "raise the limit on open files");

    const Link link;
    fmt::print("{:<36}{:>12}{:>10}{:>10}\n", "state", "instructions", "median", "mean");
    measure_states(link, autosize::shell_word(argv[1]));
    for (int i = 2; i < argc; i++)
        measure_crowd(link, std::max(std::stoul(argv[i]), 2UL));
    return 0;
} catch (const std::exception& error) {
    std::fprintf(stderr, "%s: %s\n", argv[0], error.what());
    return 1;
}
