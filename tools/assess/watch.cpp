// SPDX-License-Identifier: GPL-2.0
#include "assess/watch.h"

#include <algorithm>
#include <random>

#include "assess/places.h"
#include "assess/storage.h"
#include "base/text.h"
#include "engine/decode.h"
#include "engine/support.h"
#include "host/installation.h"
#include "kernel/client.h"

namespace autosize::assess {
namespace {

using namespace std::chrono_literals;

constexpr int most_slots = 100;
constexpr Duration shortest_interval = 100ms;
constexpr Duration longest_interval = 1s;
// However many sockets there are, sampling takes about one part in this many of a CPU.
constexpr int idle_factor = 5;
// As long as the module waits before it acts on a backlog or a queue.
constexpr Seconds lasting_time = 2s;
constexpr std::array known_tuners{"bpftune"};

class Watcher {
public:
    explicit Watcher(Duration duration);

    // Gives the time that it took.
    Duration sample();
    Clock::time_point end() const { return start_ + duration_; }
    Observation finish() &&;

private:
    struct Tracked {
        Flow flow;
        Tally* tally;
        const std::string* program;
        std::size_t round;
    };
    struct Site {
        Namespace place;
        std::unordered_map<std::uint64_t, Tracked> flows{};
    };

    void take(Site& site, const Stack& stack, const Reading& reading);
    void close_flows(std::size_t site, std::size_t before_round);
    const std::string& service_of(CgroupId cgroup);
    Tally& tally_of(const Reading& reading, const std::string* program);
    void note_limits(std::string path);
    void advance(Clock::time_point now);

    Duration duration_;
    Places places_;
    Storage storage_;
    std::optional<CgroupTree> cgroups_;
    std::map<CgroupId, std::string> paths_;
    std::map<CgroupId, std::string> services_;
    std::vector<Site> sites_; // in the order of the observation's stacks
    Observation seen_;
    Clock::time_point start_;
    Seconds elapsed_{}; // since the round before
    std::size_t round_ = 0;
    std::optional<std::size_t> paths_round_;
    std::size_t slot_number_ = 0;
};

std::vector<Rule> rules_if_loaded() {
    try {
        return Client().rules();
    } catch (const ModuleMissing&) {
        return {};
    }
}

std::optional<BpfOffer> find_bpf_offer() {
    if (engine::find_obstacle() || !CgroupTree::find_mount())
        return std::nullopt;
    const auto pins = engine::Pins::open();
    return BpfOffer{pins ? engine::decode_rules(pins->entries()) : std::vector<Rule>{},
                    engine::wmem_max_limit().has_value(), engine::takes_over_connections()};
}

Watcher::Watcher(Duration duration) : duration_(duration) {
    if (const auto mount_point = CgroupTree::find_mount())
        cgroups_.emplace(*mount_point);
    for (const auto& place : places_.namespaces()) {
        places_.visit(place, [&] {
            auto stack = read_stack();
            stack.name = stack.is_hosts() ? "host" : place.name;
            stack.path = place.path;
            seen_.stacks.push_back({stack, stack});
            sites_.push_back({place});
        });
    }

    const auto missed = places_.namespaces().size() - sites_.size();
    if (!places_.may_enter())
        seen_.unseen.push_back(fmt::format(
            "Only this network namespace was examined{}. Run this as root to include containers, "
            "and to name other users' programs.",
            missed > 0 ? fmt::format(", and not the {} or more others", missed) : ""));
    else if (missed > 0)
        seen_.unseen.push_back(
            fmt::format("{} could not be entered.", counted(missed, "network namespace")));
    if (!seen_.host_stack())
        seen_.unseen.emplace_back("The host's own network namespace and its tcp_mem cannot be "
                                  "seen from here. Run this on the host to include them.");
    if (!cgroups_)
        seen_.unseen.emplace_back("cgroup v2 is not mounted, so services cannot be told apart.");
}

void Watcher::note_limits(std::string path) {
    for (; path.starts_with('/'); path.erase(path.rfind('/')))
        if (!seen_.memory_limits.contains(path))
            if (const auto memory = read_cgroup_memory(cgroups_.value().mount_point() + path))
                seen_.memory_limits[path] = {*memory, *memory};
}

const std::string& Watcher::service_of(CgroupId cgroup) {
    auto& service = services_[cgroup];
    if (!service.empty())
        return service;
    if (!cgroups_)
        return service = "/";
    if (!paths_.contains(cgroup) && std::exchange(paths_round_, round_) != round_)
        paths_ = cgroups_->paths();
    service = paths_.contains(cgroup) ? paths_[cgroup] : unknown_cgroup;
    note_limits(service);
    return service;
}

Tally& Watcher::tally_of(const Reading& reading, const std::string* program) {
    if (reading.route == Reading::Route::loopback)
        return seen_.on_loopback[service_of(reading.cgroup)];
    if (const auto user = storage_.user_of(reading, program))
        return seen_.services[*seen_.storage.insert(*user).first];
    return seen_.services[service_of(reading.cgroup)];
}

void Watcher::take(Site& site, const Stack& stack, const Reading& reading) {
    if (reading.route == Reading::Route::mptcp)
        return;
    auto found = site.flows.find(reading.cookie);
    if (found == site.flows.end()) {
        const auto* program = places_.owner_of(reading.inode);
        auto& tally = tally_of(reading, program);
        if (program != nullptr)
            tally.add_program(*program);
        const Flow flow(reading, round_ > 0, stack);
        found = site.flows.emplace(reading.cookie, Tracked{flow, &tally, program, 0}).first;
    }
    // A list that changes while it is read may have a socket twice.
    auto& tracked = found->second;
    if (std::exchange(tracked.round, round_) != round_)
        tracked.tally->add_step(tracked.flow.add(reading, elapsed_), seen_.slots.size() - 1,
                                elapsed_);
}

void Watcher::close_flows(std::size_t site, std::size_t before_round) {
    const Seconds lasting = std::min<Seconds>(lasting_time, duration_ / 2);
    std::erase_if(sites_[site].flows, [&](const auto& entry) {
        const auto& [flow, tally, program, round] = entry.second;
        if (round >= before_round)
            return false;
        auto symptoms = flow.symptoms(seen_.stacks[site].last, lasting);
        for (auto& symptom : symptoms)
            symptom.program = program ? *program : "";
        tally->add_flow(flow, symptoms, site);
        return true;
    });
}

void Watcher::advance(Clock::time_point now) {
    const auto time = std::chrono::duration_cast<Duration>(now - start_);
    auto& slots = seen_.slots;
    elapsed_ = time - (slots.empty() ? Duration{} : slots.back());
    const auto number = static_cast<std::size_t>(time * most_slots / duration_);
    if (std::exchange(slot_number_, number) != number || slots.empty())
        slots.emplace_back();
    slots.back() = time;

    const auto memory = read_tcp_memory();
    const auto* host = seen_.host_stack();
    seen_.most_tcp_memory = std::max(seen_.most_tcp_memory, memory.used);
    // The flag is lowered only when memory is next asked for, which on an idle host may be never.
    if (memory.under_pressure && (!host || memory.used > *host->pressure_threshold / 2))
        seen_.under_pressure += elapsed_;
}

Duration Watcher::sample() {
    const auto now = Clock::now();
    if (round_ == 0)
        start_ = now;
    else
        advance(now);
    for (std::size_t index = 0; index < sites_.size(); ++index) {
        auto& site = sites_[index];
        places_.visit(site.place, [&] {
            read_sockets(
                [&](const Reading& reading) { take(site, seen_.stacks[index].first, reading); });
        });
        // A list that changes while it is read may also miss a socket, which is then not new.
        close_flows(index, round_ - std::min<std::size_t>(round_, 1));
    }
    ++round_;
    return std::chrono::duration_cast<Duration>(Clock::now() - now);
}

Observation Watcher::finish() && {
    for (std::size_t index = 0; index < sites_.size(); ++index) {
        auto& [first, last] = seen_.stacks[index];
        places_.visit(sites_[index].place, [&stack = last] { stack = read_stack(); });
        last.name = first.name;
        last.path = first.path;
        close_flows(index, round_);
    }
    for (auto& [path, memory] : seen_.memory_limits)
        memory.last =
            read_cgroup_memory(cgroups_.value().mount_point() + path).value_or(memory.first);
    for (const char* tuner : known_tuners)
        if (places_.is_running(tuner))
            seen_.tuners.emplace_back(tuner);
    seen_.installed_memory = installed_memory();
    seen_.rules = rules_if_loaded();
    seen_.bpf = find_bpf_offer();
    seen_.module = Installation::find().availability();
    return std::move(seen_);
}

} // namespace

Observation watch(Duration duration, const Signals& signals) {
    Watcher watcher(duration);
    const auto usual = std::clamp(duration / most_slots, shortest_interval, longest_interval);
    // At even steps, every sample could meet a periodic flow in the same phase.
    std::minstd_rand random;
    std::uniform_real_distribution jitter(0.75, 1.25);

    auto cost = watcher.sample();
    for (bool last = false; !last;) {
        const auto pause = std::max(usual - cost, cost * (idle_factor - 1)) * jitter(random);
        auto due = Clock::now() + std::chrono::duration_cast<Duration>(pause);
        // The last step is not to be a sliver.
        last = due + std::max(cost, usual / 2) >= watcher.end();
        last = signals.wait(last ? watcher.end() : due) != 0 || last;
        cost = watcher.sample();
    }
    return std::move(watcher).finish();
}

} // namespace autosize::assess
