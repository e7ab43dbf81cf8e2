// SPDX-License-Identifier: GPL-2.0
// How quick and how cheap the module and the daemon stay among many idle connections and rules.
// It runs in the VM on virtual time.
//
// The idle connections cross veth, and both ends count.  They are spread over one cgroup for each
// rule, pass one byte, and rest for 10 s.  tcp-autosized sets the rules, from one glob.
//
//   a share falls      A bulk flow has a send budget of 512 KiB to itself, on a path of 100 Mbit/s
//                      and 20 ms. A second one starts. This is the time until the first one's
//                      buffer is below 65% of what it was, and includes the second one's slow
//                      start.
//   a share rises      The second flow is reset. This is the time until the first one's buffer is
//                      above 85% again.
//   at rest            the CPU's busy time over 10 s, less that of the same guest without module
//                      and daemon
//   set, delete        how long the netlink request takes, for a cgroup with 10 connections
//   a new cgroup has its rule
//                      For 10 s a cgroup is made every 100 ms, and removed a second later. This is
//                      the time from mkdir to the module's event.
//   module and daemon meanwhile
//                      the CPU's busy time over those 10 s, less that of the same cgroups coming
//                      and going without module and daemon
//
// The buffer is read with SO_MEMINFO every 2 ms, because a dump would itself cost time.  Shares and
// requests are timed seven times each.  "inf" means that it did not happen in 10 s.
#include <algorithm>
#include <cmath>
#include <csignal>
#include <cstdio>
#include <deque>
#include <fstream>
#include <thread>

#include <poll.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "kernel/client.h"
#include "kernel/monitor.h"
#include "selftests/testbed/busy.h"
#include "selftests/testbed/cgroup.h"
#include "selftests/testbed/flow.h"
#include "selftests/testbed/module.h"
#include "selftests/testbed/network.h"

namespace {

using namespace testbed;
using namespace testbed::literals;
using namespace std::chrono_literals;
using std::this_thread::sleep_for;

constexpr std::size_t bare_path = 0;
constexpr std::size_t shaped_path = 1;
// One flow on the shaped path can use all of it.
constexpr Bytes budget = 512_KiB;
constexpr int repeats = 7;
constexpr Duration measured_time = 10s;
constexpr Duration resting_time = 10s;
constexpr Duration patience = 10s;
constexpr Duration churn_interval = 100ms;
constexpr std::size_t churning_cgroups = 10;

struct Pair {
    Socket sender;
    Socket receiver;
};

// Both ends of each are in the cgroup.
void connect(std::vector<Pair>& pairs, const Network& network, std::size_t path,
             const Cgroup& cgroup, std::size_t count) {
    const Cgroup::Visit visit(cgroup);
    const Socket listener(network.receiver(), Family::ipv4);
    listener.bind(Network::address(End::receiver, Family::ipv4, path));
    listener.listen();
    while (count-- > 0) {
        Socket sender(network.sender(), Family::ipv4);
        sender.connect(listener.local_address());
        sender.reset_on_close();
        pairs.push_back({std::move(sender), listener.accept()});
    }
}

void pass_a_byte(const std::vector<Pair>& pairs) {
    for (const Pair& pair : pairs) {
        char byte = 0;
        check(::write(pair.sender.fd(), &byte, 1), "write");
        check(::read(pair.receiver.fd(), &byte, 1), "read");
    }
}

// A bulk transfer, which ends with a reset.
class Transfer {
public:
    explicit Transfer(Pair pair)
        : flow_(std::move(pair.sender), std::move(pair.receiver),
                {.phases = {{.waiting = Waiting::block}}, .read_waiting = Waiting::block}, false) {
        flow_.start();
    }

    double buffer() const { return flow_.sender().memory().sndbuf.kib(); }

private:
    Flow flow_;
};

// In milliseconds; infinite for what never happened.
using Times = std::vector<double>;

double since(Clock::time_point start) {
    return seconds(Clock::now() - start) * 1000;
}

double time_until(const std::function<bool()>& condition) {
    const auto start = Clock::now();
    for (; !condition(); sleep_for(2ms))
        if (Clock::now() - start > patience)
            return INFINITY;
    return since(start);
}

void print_times(std::string_view what, Times times) {
    std::sort(times.begin(), times.end());
    fmt::print("{:<56}{:>10.2f}{:>10.2f} ms\n", what, times[times.size() / 2], times.back());
    std::fflush(stdout);
}

void print_load(std::string_view what, double percent) {
    fmt::print("{:<56}{:>10.2f}{:>10} % of a CPU\n", what, percent, "");
    std::fflush(stdout);
}

// In percent.
double load_during(const std::function<void()>& action) {
    const Duration busy_before = busy_time();
    const auto start = Clock::now();
    action();
    return seconds(busy_time() - busy_before) / seconds(Clock::now() - start) * 100;
}

double load_at_rest() {
    sleep_for(resting_time);
    return load_during([] { sleep_for(measured_time); });
}

autosize::CgroupId id_of(const Cgroup& cgroup) {
    return autosize::CgroupTree::mounted().resolve(cgroup.path()).id;
}

// It watches the first flow's buffer, because a dump would itself take time and prompt a census.
void measure_shares(const Network& network, const Cgroup& cgroup, std::string_view crowd) {
    std::vector<Pair> pairs;
    connect(pairs, network, shaped_path, cgroup, repeats + 1);
    const Transfer first(std::move(pairs.back()));
    sleep_for(3s);
    const double alone = first.buffer();
    Times down;
    Times up;
    for (int round = 0; round < repeats; ++round) {
        // Each round meets the module's clock at another phase.
        const auto pause = 1s + round * 137ms;
        std::optional<Transfer> second(std::move(pairs[round]));
        down.push_back(time_until([&] { return first.buffer() < alone * 0.65; }));
        sleep_for(pause);
        second.reset();
        up.push_back(time_until([&] { return first.buffer() > alone * 0.85; }));
        sleep_for(pause);
    }
    print_times(fmt::format("a share falls, idle connections in {}", crowd), down);
    print_times(fmt::format("a share rises, idle connections in {}", crowd), up);
}

void measure_rule(const Network& network, autosize::Kernel& kernel) {
    const Cgroup small("small");
    const auto id = id_of(small);
    std::vector<Pair> pairs;
    connect(pairs, network, bare_path, small, 5);
    Times set;
    Times deleted;
    for (int round = 0; round < repeats; ++round) {
        auto start = Clock::now();
        kernel.set_rule(id, {}, {});
        set.push_back(since(start));
        pass_a_byte(pairs);
        sleep_for(330ms);
        start = Clock::now();
        kernel.delete_rule(id, {});
        deleted.push_back(since(start));
        sleep_for(330ms);
    }
    print_times("set the rule of a cgroup with 10 connections", set);
    print_times("delete it", deleted);
}

// Makes and removes cgroups by the clock.  Gives the time from each mkdir to the rule's event.
Times churn(Duration time) {
    autosize::Monitor monitor;
    std::deque<Cgroup> living;
    std::map<std::string, Clock::time_point> waiting;
    Times times;
    const auto listen_until = [&](Clock::time_point end) {
        for (auto now = Clock::now(); now < end; now = Clock::now()) {
            pollfd events{monitor.descriptor(), POLLIN, 0};
            ::poll(&events, 1, static_cast<int>((end - now) / 1ms) + 1);
            for (const auto& event : monitor.take())
                if (event.kind == autosize::Event::Kind::rule_changed && event.rule)
                    if (const auto made = waiting.extract(event.rule->name()))
                        times.push_back(since(made.mapped()));
        }
    };
    const auto start = Clock::now();
    for (int index = 0; index < time / churn_interval; ++index) {
        if (living.size() == churning_cgroups)
            living.pop_front();
        const auto name = fmt::format("crowd/brief{}", index);
        waiting.emplace("/" + name, Clock::now());
        living.emplace_back(name);
        listen_until(start + (index + 1) * churn_interval);
    }
    if (!waiting.empty() && monitor.module_loaded())
        listen_until(Clock::now() + churning_cgroups * churn_interval);
    times.insert(times.end(), waiting.size(), INFINITY);
    return times;
}

// Gives each child of /crowd a rule.
class Daemon {
public:
    Daemon(autosize::Kernel& kernel, std::size_t rules) {
        std::ofstream("/run/scale.toml") << "[[rule]]\ncgroup = 'crowd/*'\n";
        pid_ = std::stoi(shell("tcp-autosized -c /run/scale.toml >/run/scale.log 2>&1 & echo $!"));
        for (int second = 0; kernel.rules().size() <= rules; ++second, sleep_for(1s))
            if (second == 300)
                throw autosize::Error("the daemon set too few rules: {}",
                                      read_text("/run/scale.log"));
    }
    Daemon(const Daemon&) = delete;
    Daemon& operator=(const Daemon&) = delete;
    ~Daemon() { ::kill(pid_, SIGTERM); }

private:
    pid_t pid_;
};

void measure_assess(std::size_t connections) {
    // The clock runs on while the program is first fetched from the host.
    shell("tcp-autosize --version");
    const auto start = Clock::now();
    const auto report = shell("tcp-autosize assess --duration 10s --save /run/assessed");
    if (report.find(fmt::format(" {} connections", connections)) == std::string::npos)
        throw autosize::Error("assess did not see every connection: {}", report);
    print_times("assess, beyond its 10 s", {since(start) - 10'000});
    rusage usage{};
    check(::getrusage(RUSAGE_CHILDREN, &usage), "getrusage");
    fmt::print("{:<56}{:>10}{:>10} MiB\n", "its memory", usage.ru_maxrss / 1024, "");
}

void measure(std::size_t connections, std::size_t rules, bool only_assess) {
    const Network network({{}, {100_Mbit, 20ms, 1_MiB}});
    const Cgroup crowd("crowd");
    const Cgroup apart("apart");
    std::deque<Cgroup> members;
    std::vector<Pair> idle;
    for (std::size_t index = 0; index < rules; ++index)
        connect(idle, network, bare_path, members.emplace_back(fmt::format("crowd/{}", index)),
                connections / 2 * (index + 1) / rules - idle.size());
    fmt::print("{:<56}{:>10}{:>10}\n",
               fmt::format("{} connections, {} rules", idle.size() * 2, rules), "median", "worst");
    measure_assess(idle.size() * 2);
    if (only_assess)
        return;
    const double bare_rest = load_at_rest();
    const double bare_churn = load_during([] { churn(measured_time); });

    const Module module;
    autosize::Client kernel;
    kernel.set_rule(id_of(crowd), {.budget = {.send = budget}}, {});
    pass_a_byte(idle);
    sleep_for(resting_time);
    measure_shares(network, crowd, "its own rule");
    kernel.delete_rule(id_of(crowd), {});

    const Daemon daemon(kernel, rules);
    pass_a_byte(idle);
    print_load("at rest", load_at_rest() - bare_rest);
    kernel.set_rule(id_of(apart), {.budget = {.send = budget}}, {});
    measure_shares(network, apart, "other rules");
    measure_rule(network, kernel);

    // The clock runs on while the daemon's code is first fetched from the host.
    churn(2s);
    sleep_for(2s);
    Times times;
    const double load = load_during([&] { times = churn(measured_time); });
    print_times("a new cgroup has its rule, 10 a second", times);
    print_load("module and daemon meanwhile", load - bare_churn);
}

} // namespace

int main(int argc, char** argv) try {
    const bool only_assess = argc == 4 && argv[3] == std::string_view("assess");
    if (argc != 3 && !only_assess) {
        fmt::print(stderr, "usage: {} CONNECTIONS RULES [assess]\n", argv[0]);
        return 2;
    }
    require_vm();
    start_busy_clock();
    const rlimit files{1 << 20, 1 << 20};
    check(::setrlimit(RLIMIT_NOFILE, &files), "raise the limit on open files");
    check(::mlockall(MCL_CURRENT), "lock the program's pages");
    measure(std::stoul(argv[1]), std::max(std::stoul(argv[2]), 1UL), only_assess);
    return 0;
} catch (const std::exception& error) {
    std::fprintf(stderr, "%s: %s\n", argv[0], error.what());
    return 1;
}
