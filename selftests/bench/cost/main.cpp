// SPDX-License-Identifier: GPL-2.0
// What the module costs, in instructions, beside the same kernel without it.  This runs in the VM
// on virtual time.  Every figure is a mean over all that the machine does, periodic work included.
#include <algorithm>
#include <cstdio>
#include <exception>
#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <thread>
#include <utility>

#include <fnmatch.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/resource.h>

#include <fmt/core.h>

#include "selftests/bench/cost/ballast.h"
#include "selftests/bench/cost/workload.h"
#include "selftests/testbed/busy.h"
#include "selftests/testbed/cgroup.h"
#include "selftests/testbed/module.h"
#include "selftests/testbed/system.h"

namespace {

using namespace cost;
using namespace testbed;
using namespace testbed::literals;
using namespace std::chrono_literals;

// More connections than this take so long to open that all their measurements share them.
constexpr std::size_t most_opened_afresh = 10'000;
// For the work that follows a change of rules, or the closing of sockets.
constexpr Duration quiet_time = 3s;
// A new rule reaches 20,000 silent sockets in a second, and then takes unused windows back.
constexpr Duration crowd_quiet_time = 30s;
// For longer messages the kernel grows the buffers, in a turn that is a matter of chance.
constexpr Bytes initial_window{14'480};
constexpr std::size_t turns_to_grow = 5;

struct Row {
    std::string name;
    std::string unit;
    std::function<Cost()> measure;
    // What follows the cgroup in 'tcp-autosize enable'; none to enable nothing.
    std::optional<std::string> rule = "";
    bool guarded = false; // then the daemon sets the rule, and its work counts too
};

class Bench {
public:
    explicit Bench(std::string cli) : cli_(std::move(cli)) {}

    std::vector<Row> rows(const std::vector<std::size_t>& idle_sockets);
    void print(const Row& row) const;

private:
    Cost turns(std::size_t count, Bytes message);
    Cost measure_quietly(const Row& row) const;
    Cost under_guard(const Row& row, std::string_view cgroup) const;
    Cost under_rule(const Row& row, std::string_view cgroup) const;

    std::string cli_;
    Link link_;
    Cgroup other_{"other"};
    Cgroup own_{"own"};
    Cgroup::Visit visit_{own_};
    Pairs crowd_;
    Bytes crowd_message_;
};

Cost Bench::turns(std::size_t count, Bytes message) {
    if (count <= most_opened_afresh)
        return per_exchange(link_.connect(count), message);
    if (crowd_.empty())
        crowd_ = link_.connect(count);
    if (std::exchange(crowd_message_, message) != message)
        take_turns(crowd_, message, message > initial_window ? turns_to_grow : 1);
    return per_exchange(crowd_, message);
}

std::vector<Row> Bench::rows(const std::vector<std::size_t>& idle_sockets) {
    const auto one_byte = [this] { return turns(1, 1_B); };
    std::vector<Row> rows{
        {"loaded", "exchange", one_byte, std::nullopt},
        {"send-only", "exchange", one_byte, "--recv off"},
        {"congestion-hook", "exchange", one_byte, "--recv off --send-hook congestion"},
        {"small-again", "exchange",
         [this] {
             const Pairs pairs = link_.connect(200);
             grow_and_calm_down(pairs);
             return per_exchange(pairs, 1_B);
         }},
        {"short", "connection", [this] { return per_short_connection(link_, Bytes{1000}); }},
        {"short-guarded", "connection", [this] { return per_short_connection(link_, 1'000_B, 3); },
         "", true},
        {"turns-guarded", "exchange",
         [this] { return per_exchange(link_.connect(200), 1'000_B, 12); }, "", true},
        {"bpf-turns", "exchange", [this] { return turns(200, 1_B); }, "--engine bpf"},
        {"bpf-short", "connection", [this] { return per_short_connection(link_, 1'000_B); },
         "--engine bpf"},
        {"bpf-bulk", "kB", [this] { return per_kb_of_bulk(link_.connect(1)); }, "--engine bpf"},
        {"bpf-paced", "kB", [this] { return per_kb_paced_by_tcp(link_.connect(100), 4_Mbit, 3s); },
         "--engine bpf"},
        {"bulk", "kB", [this] { return per_kb_of_bulk(link_.connect(1)); }},
        {"paced-by-tcp", "kB",
         [this] { return per_kb_paced_by_tcp(link_.connect(100), 4_Mbit, 3s); }},
        {"paced-and-cut", "kB",
         [this] {
             // Large enough to be cut, which takes 24 buffers' worth.
             const auto pairs = link_.connect_with_send_buffer(20, 320_KiB);
             return per_kb_paced_by_tcp(pairs, 4_Mbit, 18s);
         }},
        {"paced-by-writer", "kB",
         [this] {
             // A budget that binds keeps the windows small, which is cheaper.
             const ScopedSysctl room("net.ipv4.tcp_mem", "1000000 1000000 1000000");
             return per_kb_paced_by_writer(link_.connect(100), 10_Mbit);
         }},
    };
    for (const auto& [name, rule] : {std::pair{"loopback", "--loopback"}, {"loopback-off", ""}}) {
        rows.push_back({fmt::format("{}-turns", name), "exchange",
                        [this] { return per_exchange(link_.connect_on_loopback(200), 1'000_B); },
                        rule});
        rows.push_back({fmt::format("{}-bulk", name), "kB",
                        [this] { return per_kb_of_bulk(link_.connect_on_loopback(1)); }, rule});
    }
    for (const std::size_t sockets : idle_sockets) {
        rows.push_back({fmt::format("idle-{}", sockets), "exchange", [this, sockets] {
                            const Pairs idle = link_.connect(sockets / 2);
                            take_turns(idle, 1_B, 1);
                            std::this_thread::sleep_for(quiet_time);
                            return turns(1, 1_B);
                        }});
    }
    // The largest crowd comes last, since it stays open.
    for (const std::size_t count : {1, 200, 3'000, 100'000}) {
        for (const Bytes message : {1_B, 1'000_B, 16'000_B}) {
            const auto size = message == 1_B ? "1B" : fmt::format("{}kB", message.count / 1000);
            rows.push_back({fmt::format("turns-{}-{}", count, size), "exchange",
                            [this, count, message] { return turns(count, message); }});
        }
    }
    return rows;
}

Cost Bench::measure_quietly(const Row& row) const {
    std::this_thread::sleep_for(quiet_time);
    const Ballast ballast(link_.near());
    return row.measure();
}

Cost Bench::under_guard(const Row& row, std::string_view cgroup) const {
    shell(fmt::format(R"(printf '[[rule]]\ncgroup = "{1}"\nguard = true\n' >/run/guarded.toml
                         {0}d --config /run/guarded.toml >/dev/null 2>&1 &
                         until {0}d --ready 2>/dev/null; do sleep 1; done)",
                      cli_, cgroup));
    Cost result = measure_quietly(row);
    shell(fmt::format(
        "kill $(cat /run/tcp-autosize/daemon.lock) && flock /run/tcp-autosize/daemon.lock {} reset",
        cli_));
    return result;
}

Cost Bench::under_rule(const Row& row, std::string_view cgroup) const {
    if (row.guarded)
        return under_guard(row, cgroup);
    shell(fmt::format("{} enable {} {}", cli_, cgroup, row.rule.value_or("")));
    if (!crowd_.empty()) {
        fmt::print("a rule for {} costs each open connection {:.0f}, once\n", cgroup,
                   per_waiting_connection(crowd_, crowd_quiet_time).instructions);
    }
    Cost result = measure_quietly(row);
    shell(fmt::format("{} disable {}", cli_, cgroup));
    if (!crowd_.empty())
        std::this_thread::sleep_for(crowd_quiet_time);
    return result;
}

void print_line(std::string_view name, std::string_view unit, std::string_view stock,
                std::string_view managed, std::string_view uncovered) {
    fmt::print("{:<20}{:<12}{:>10}{:>20}{:>20}\n", name, unit, stock, managed, uncovered);
    std::fflush(stdout);
}

void Bench::print(const Row& row) const {
    const Cost stock = measure_quietly(row);
    std::optional<Cost> managed;
    std::optional<Cost> uncovered;
    std::optional<Module> module;
    if (row.rule != "--engine bpf")
        module.emplace();
    if (!row.rule) {
        uncovered = measure_quietly(row);
    } else if (row.name != "congestion-hook" ||
               std::filesystem::exists("/sys/kernel/btf/tcp_autosize")) {
        uncovered = under_rule(row, "/other");
        managed = under_rule(row, "/own");
    }

    const auto beside_stock = [&stock](const std::optional<Cost>& cost) -> std::string {
        if (!cost)
            return "-";
        return fmt::format("{:.1f} {:>+7.2f}%", cost->instructions,
                           (cost->instructions / stock.instructions - 1) * 100);
    };
    print_line(row.name, row.unit, fmt::format("{:.1f}", stock.instructions), beside_stock(managed),
               beside_stock(uncovered));
    for (const auto& [column, cost] : {std::pair{"managed", managed}, {"not covered", uncovered}}) {
        if (!cost || cost->profile.empty())
            continue;
        fmt::print("{}, beside stock:\n", column);
        print_difference(stock.profile, cost->profile);
    }
}

bool matches(const std::string& pattern, const Row& row) {
    return ::fnmatch(pattern.c_str(), row.name.c_str(), 0) == 0;
}

// Without patterns, all.
std::vector<Row> choose(std::vector<Row> rows, const std::vector<std::string>& patterns) {
    for (const std::string& pattern : patterns) {
        if (std::ranges::any_of(rows, [&](const Row& row) { return matches(pattern, row); }))
            continue;
        std::string names;
        for (const Row& row : rows)
            names += " " + row.name;
        throw std::invalid_argument(fmt::format("no row is '{}'; there are:{}", pattern, names));
    }
    std::erase_if(rows, [&](const Row& row) {
        return !patterns.empty() && std::ranges::none_of(patterns, [&](const auto& pattern) {
            return matches(pattern, row);
        });
    });
    return rows;
}

} // namespace

int main(int argc, char** argv) try {
    if (argc < 2 || argv[1][0] == '-') {
        fmt::print(
            stderr,
            "usage: {} PATH-OF-TCP-AUTOSIZE [--profile] [SOCKETS...] [ROW...]\n"
            "  --profile  lists the functions that add most; sampling spoils the totals\n"
            "  SOCKETS    adds the row idle-SOCKETS: one busy connection beside that many\n"
            "  ROW        measures only the rows that match, such as short or 'turns-200-*'\n",
            argv[0]);
        return 2;
    }
    std::vector<std::size_t> idle_sockets;
    std::vector<std::string> patterns;
    for (const std::string word : std::span(argv, argc).subspan(2)) {
        if (word == "--profile")
            start_profiling();
        else if (!word.empty() && word.find_first_not_of("0123456789") == std::string::npos)
            idle_sockets.push_back(std::stoul(word));
        else
            patterns.push_back(word);
    }

    require_vm();
    // Until its random generator is seeded, the kernel spends half as much again on a connection.
    char byte = 0;
    check(::getrandom(&byte, 1, 0), "wait for the random generator");
    start_busy_clock();
    const rlimit files{1 << 20, 1 << 20};
    check(::setrlimit(RLIMIT_NOFILE, &files), "raise the limit on open files");
    check(::mlockall(MCL_CURRENT), "lock the program in memory");

    Bench bench(autosize::shell_word(argv[1]));
    const auto rows = choose(bench.rows(idle_sockets), patterns);
    print_line("row", "for each", "stock", "managed", "not covered");
    for (const Row& row : rows)
        bench.print(row);
    return 0;
} catch (const std::exception& error) {
    std::fprintf(stderr, "%s: %s\n", argv[0], error.what());
    return 1;
}
