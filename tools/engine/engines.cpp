// SPDX-License-Identifier: GPL-2.0
#include "engine/engines.h"

#include <algorithm>
#include <set>

#include <unistd.h>

#include "engine/decode.h"

namespace autosize {
namespace {

using engine::Pins;

struct CounterName {
    tas_engine_counter number;
    const char* name;
    const char* help;
};

// The module has counters of the same names, and they are added up.
constexpr auto counter_names = std::to_array<CounterName>({
    {TAS_ENGINE_DECISIONS, "decisions", "Calls of a policy."},
    {TAS_ENGINE_GROWS, "grows", "Decisions that raised a grant."},
    {TAS_ENGINE_SHRINKS, "shrinks", "Decisions that lowered a grant."},
});

std::vector<Rule> bpf_rules(const std::optional<Pins>& pins) {
    if (!pins)
        return {};
    const auto cgroups = CgroupTree::mounted();
    auto entries = pins->entries();
    std::erase_if(entries, [&cgroups](const auto& entry) {
        return !cgroups.still_has(entry.first, entry.second.path);
    });
    return engine::decode_rules(entries);
}

// As the module's, a rule's sums take in the rules below it.  Small connections count for nothing.
void add_pools(const Pins& pins, std::vector<Rule>& rules) {
    std::map<CgroupId, Rule*> by_id;
    for (auto& rule : rules)
        by_id[rule.cgroup.id] = &rule;
    for (const auto& record : pins.list(engine::Listing::large)) {
        const auto send = engine::decode_connection(record).buffer.send;
        for (auto rule = by_id.find(CgroupId{record.rule}); send.decision && rule != by_id.end();
             rule = by_id.find(rule->second->parent.value_or(RuleLink{}).id)) {
            auto& pool = rule->second->pool.send;
            ++pool.sockets;
            pool.queued += send.queued;
            pool.charged += send.queued;
            pool.wanted += send.decision->wanted;
            pool.capped += record.reason == TCP_AUTOSIZE_REASON_WMEM_MAX ? 1 : 0;
        }
    }
}

std::vector<Connection> bpf_connections(const Pins& pins, std::optional<CgroupId> subtree) {
    auto paths = subtree ? CgroupTree::mounted().paths() : std::map<CgroupId, std::string>{};
    const auto is_wanted = [&](CgroupId cgroup) {
        return !subtree || (paths.contains(*subtree) && paths.contains(cgroup) &&
                            lies_within(paths[cgroup], paths[*subtree]));
    };
    std::vector<Connection> connections;
    for (const auto& record : pins.list(engine::Listing::all))
        if (record.rule != 0 && is_wanted(CgroupId{record.cgroup}))
            connections.push_back(engine::decode_connection(record));
    return connections;
}

// Neither engine sees the other's rules, so the nearest rule could not win among them.  Gives
// whether the other has a rule on this very cgroup, which the new one replaces.
bool check_other_engine(const std::vector<Rule>& others, const Cgroup& cgroup, const Claim& claim) {
    bool replaces = false;
    for (const auto& other : others) {
        const auto& path = other.is_host() ? "/" : other.cgroup.path;
        if (other.cgroup.id == cgroup.id && !claim.temporary) {
            if (claim.only_own && other.owner != claim.owner)
                throw Rejection(EBUSY, "the rule has another owner");
            replaces = true;
        } else if (other.enabled && cgroup.id != fleet_id && !other.is_fleet() &&
                   (lies_within(path, cgroup.path) || lies_within(cgroup.path, path))) {
            throw Rejection(EEXIST,
                            fmt::format("the rule of {} has the engine '{}', and rules that "
                                        "overlap must have the same",
                                        other.is_host() ? "the host" : path,
                                        to_string(other.settings.engine)));
        }
    }
    return replaces;
}

} // namespace

template <typename Item>
std::vector<Item> Engines::ask_module(const std::function<std::vector<Item>()>& request) {
    try {
        return request();
    } catch (const ModuleMissing&) {
        if (expected_ == Engine::bpf || engine::is_loaded())
            return {};
        if (::geteuid() != 0)
            throw ModuleMissing("; only root can see the rules of the BPF engine");
        throw;
    }
}

// The host's rule stays first, and the shared rule of containers last.
std::vector<Rule> Engines::rules() {
    auto rules = ask_module<Rule>([this] { return module_.rules(); });
    if (rules.empty())
        rules.emplace_back();
    if (const auto pins = Pins::open()) {
        auto more = bpf_rules(pins);
        add_pools(*pins, more);
        rules.insert(rules.begin() + 1, more.begin(), more.end());
    }
    return rules;
}

std::vector<Connection> Engines::connections(std::optional<CgroupId> subtree) {
    auto connections = ask_module<Connection>([&] { return module_.connections(subtree); });
    const auto pins = Pins::open();
    if (!pins)
        return connections;
    // The module lists the engine's connections too, but knows less of them unless it sizes them.
    const auto key_of = [](const Connection& one) {
        return std::tuple(one.netns, one.local, one.remote);
    };
    std::map<decltype(key_of({})), std::size_t> places;
    for (std::size_t place = 0; place < connections.size(); ++place)
        places.emplace(key_of(connections[place]), place);
    for (auto& connection : bpf_connections(*pins, subtree)) {
        const auto place = places.find(key_of(connection));
        if (place == places.end())
            connections.push_back(std::move(connection));
        else if (!is_managed(connections[place->second].buffer.send.reason))
            connections[place->second] = std::move(connection);
    }
    return connections;
}

std::vector<Counter> Engines::counters() {
    auto counters = ask_module<Counter>([this] { return module_.counters(); });
    const auto pins = Pins::open();
    if (!pins)
        return counters;
    for (const auto& [number, name, help] : counter_names) {
        auto counter = std::ranges::find(counters, name, &Counter::name);
        if (counter == counters.end())
            counter = counters.insert(counter, {name, help});
        counter->value += pins->counter(number);
    }
    return counters;
}

std::vector<Policy> Engines::policies() {
    return ask_module<Policy>([this] { return module_.policies(); });
}

void Engines::set_for_module(const Cgroup& cgroup, const Settings& settings, const Claim& claim) {
    const bool replaces = check_other_engine(bpf_rules(Pins::open()), cgroup, claim);
    try {
        module_.set_rule(cgroup.id, settings, claim);
    } catch (const ModuleMissing& error) {
        // The rules of the BPF engine must not wait for the module.
        if (expected_ == Engine::bpf)
            throw Rejection(ENODEV, error.what());
        throw;
    }
    if (replaces)
        engine::delete_rule(cgroup.id, claim);
}

void Engines::set_for_bpf(const Cgroup& cgroup, const Settings& settings, const Claim& claim) {
    require_engine_honours(settings);
    const bool replaces = module_loaded() && check_other_engine(module_.rules(), cgroup, claim);
    if (!claim.temporary)
        engine::set_rule(cgroup, settings, claim);
    else if (const auto [lease, is_new] = leases_.try_emplace(cgroup.id, cgroup, settings, claim);
             !is_new)
        lease->second.change(settings, claim);
    if (replaces)
        module_.delete_rule(cgroup.id, claim);
}

void Engines::set_rule(CgroupId cgroup, const Settings& settings, const Claim& claim) {
    if (settings.engine == Engine::bpf)
        set_for_bpf({cgroup, claim.path}, settings, claim);
    else
        set_for_module({cgroup, claim.path}, settings, claim);
}

void Engines::delete_rule(CgroupId cgroup, const Claim& claim) {
    const auto pins = Pins::open();
    const auto entry = pins ? pins->entry(cgroup) : std::nullopt;
    const bool is_bpfs = entry && engine::terms_in_force(*entry) != nullptr;
    if (is_bpfs || (pins && !module_loaded()))
        engine::delete_rule(cgroup, claim);
    else
        module_.delete_rule(cgroup, claim);
}

} // namespace autosize
