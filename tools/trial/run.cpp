// SPDX-License-Identifier: GPL-2.0
#include "trial/run.h"

#include <algorithm>

#include "admin/rules.h"
#include "base/calendar.h"
#include "base/text.h"
#include "engine/engines.h"
#include "engine/listener.h"
#include "engine/support.h"
#include "host/memory.h"
#include "loader/congestion_hook.h"
#include "output/page.h"
#include "trial/draw.h"

namespace autosize::trial {
namespace {

using namespace std::chrono_literals;
using experiment::Bottleneck;

// Before the rule is set, to learn which connections are busy and how fast they are.
constexpr Duration lead_in = 1s;
constexpr Duration longest_warm_up = 15s;
constexpr Duration look_interval = 250ms;
// However many sockets there are, looking takes about one part in this many of a CPU.
constexpr int idle_factor = 10;
constexpr std::size_t most_slots = 400;

struct Look {
    Clock::time_point time{};
    std::vector<Connection> connections{};
};

Paces paces_of(const Look& earlier, const Look& later) {
    return paces_between(earlier.connections, later.connections, later.time - earlier.time);
}

class Trial {
public:
    Trial(const Cgroup& cgroup, Duration duration, const Signals& signals)
        : signals_(signals), result_{.host = host_name(),
                                     .time = timestamp(std::chrono::system_clock::now()),
                                     .cgroup = cgroup,
                                     .duration = duration,
                                     .warm_up = std::min(duration / 4, longest_warm_up)} {}

    Result run(Settings settings, const Watcher& watcher) &&;

private:
    Look look();
    bool wait_until(Clock::time_point deadline);
    void set_rule(const Settings& settings);
    Look watch(const Watcher& watcher);
    void keep(const Slot& slot);
    void note_other_rules();
    void note_interference(Bottleneck bottleneck);

    const Signals& signals_;
    Result result_;
    Engines kernel_; // the rule lasts as long as this does
    Listener closings_{TCP_AUTOSIZE_MCGRP_CLOSINGS};
    experiment::Follower follower_{result_.cgroup.id};
    Look latest_;
    bool saw_pressure_ = false;
};

Look Trial::look() {
    auto connections = kernel_.connections(result_.cgroup.id);
    return {Clock::now(), std::move(connections)};
}

// False if a signal has come.
bool Trial::wait_until(Clock::time_point deadline) {
    do {
        if (signals_.wait(deadline, {closings_.descriptor()}) != 0)
            return false;
        for (const auto& event : closings_.take())
            if (event.connection && event.ending)
                follower_.hear_closed(*event.connection, *event.ending, Clock::now());
    } while (Clock::now() < deadline);
    return true;
}

void Trial::set_rule(const Settings& settings) {
    CongestionHook hook(kernel_);
    if (needs_congestion_hook(settings))
        hook.load();
    const auto change = cli::enable_rule(kernel_, result_.cgroup, settings,
                                         {.owner = trial_owner, .temporary = true});
    result_.settings = settings;
    if (change.before && change.before->owner != trial_owner)
        result_.caveats.emplace_back("The cgroup's own rule was set aside meanwhile, so the "
                                     "comparison is with the kernel, and not with that rule.");
}

// A long trial merges its looks, for the plots.
void Trial::keep(const Slot& slot) {
    auto& slots = result_.slots;
    if (slots.empty() || slots.back().length >= result_.duration / most_slots)
        return slots.push_back(slot);
    auto merged = slot;
    merged.length += slots.back().length;
    merged.progress.sized.moved += slots.back().progress.sized.moved;
    merged.progress.control.moved += slots.back().progress.control.moved;
    slots.back() = merged;
}

// Gives the look at which the warm-up ended.
Look Trial::watch(const Watcher& watcher) {
    latest_ = look();
    follower_.look(latest_.connections, latest_.time);
    const auto start = latest_.time;
    const auto end = start + result_.duration;
    const auto since_start = [start](Clock::time_point time) {
        return std::chrono::duration_cast<Duration>(time - start);
    };
    auto judged_from = latest_;
    auto pause = look_interval;
    for (bool going = true; going && latest_.time < end;) {
        going = wait_until(std::min(latest_.time + pause, end));
        const auto asked = Clock::now();
        const auto before = std::exchange(latest_, look()).time;
        const Slot slot{since_start(latest_.time), since_start(latest_.time) - since_start(before),
                        follower_.look(latest_.connections, latest_.time)};
        pause = std::max(look_interval,
                         std::chrono::duration_cast<Duration>(Clock::now() - asked) * idle_factor);
        saw_pressure_ = saw_pressure_ || read_tcp_memory().under_pressure;
        keep(slot);
        watcher(slot);
        if (judged_from.time == start && slot.end >= result_.warm_up && going &&
            latest_.time < end) {
            follower_.take();
            judged_from = latest_;
        }
    }
    result_.duration = since_start(latest_.time);
    result_.warm_up = since_start(judged_from.time);
    return judged_from;
}

void Trial::note_other_rules() {
    auto& caveats = result_.caveats;
    const auto rules = kernel_.rules();
    const auto own = std::ranges::find(rules, result_.cgroup.id,
                                       [](const Rule& rule) { return rule.cgroup.id; });
    if (own == rules.end() || own->owner != trial_owner)
        caveats.emplace_back("The trial's rule was replaced or deleted before the end, and that "
                             "change stays. Only the time before it counts.");
    const auto any = [this](const auto& holds) {
        return std::ranges::any_of(latest_.connections, holds);
    };
    if (any([](const Connection& one) { return one.group == Group::control && one.managed(); }))
        caveats.emplace_back("The module sized connections of the control group too, because a "
                             "budget above this cgroup binds them or their program asked for it.");
    if (std::ranges::any_of(rules, [this](const Rule& rule) {
            return rule.parent && rule.parent->id == result_.cgroup.id;
        }))
        caveats.emplace_back("Cgroups below this one that have rules of their own took no part.");
}

void Trial::note_interference(Bottleneck bottleneck) {
    auto& caveats = result_.caveats;
    if (bottleneck == Bottleneck::shared)
        caveats.emplace_back(
            "The groups share a bottleneck: what one gained in goodput, the other lost. With every "
            "connection sized, that difference would be smaller or gone, so a gain is not "
            "counted.");
    if (bottleneck == Bottleneck::unknown && result_.differences.front().interval)
        caveats.emplace_back(
            "No busy connections lasted from before the trial to its end, so it cannot tell "
            "whether one group took its goodput from the other.");
    if (saw_pressure_)
        caveats.emplace_back("TCP was short of memory, which slowed both groups alike. What the "
                             "sized connections saved helped the control group too.");
    caveats.emplace_back("A trial cannot see what helps or hurts both groups alike, such as a "
                         "shorter queue on a link that they share, or traffic that did not occur.");
}

Result Trial::run(Settings settings, const Watcher& watcher) && {
    // The BPF engine sees only the connections that a rule covers.
    kernel_.expect(settings.engine);
    if (settings.engine == Engine::bpf) {
        auto onlooker = settings;
        onlooker.sample = 0;
        set_rule(onlooker);
        if (!engine::takes_over_connections())
            result_.caveats.emplace_back("Connections that were open before the cgroup had a rule "
                                         "took no part. The BPF engine needs Linux 6.12 for that.");
    }
    const auto first = look();
    if (!wait_until(first.time + lead_in))
        throw Error("the trial was stopped before it began, and nothing was changed");
    const auto before = paces_of(first, look());
    settings.lot_offset = choose_lot_offset(before, settings.sample);
    set_rule(settings);

    const auto judged_from = watch(watcher);
    const auto samples = follower_.take();
    const auto bottleneck = find_bottleneck(before, paces_of(judged_from, latest_));
    result_.connections = {samples.sized.connections(), samples.control.connections()};
    result_.busy = {samples.sized.busy(), samples.control.busy()};
    result_.differences = experiment::compare(samples, experiment::trial_risk, bottleneck);
    result_.verdict = experiment::verdict_of(result_.differences);
    note_other_rules();
    note_interference(bottleneck);
    return std::move(result_);
}

} // namespace

Result run_trial(const Cgroup& cgroup, Settings settings, Duration duration, const Signals& signals,
                 const Watcher& watcher) {
    auto result = Trial(cgroup, duration, signals).run(std::move(settings), watcher);
    if (needs_congestion_hook(result.settings)) {
        Client kernel;
        CongestionHook(kernel).unload_if_unused();
    }
    return result;
}

} // namespace autosize::trial
