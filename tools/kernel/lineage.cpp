// SPDX-License-Identifier: GPL-2.0
#include "kernel/lineage.h"

#include <algorithm>

namespace autosize {
namespace {

// An observing rule reports pools that stand apart: they add to none, and none adds to them.
std::map<CgroupId, BothWays<Pool>> sum_up_children(const std::vector<Rule>& rules) {
    const auto parent_of = [](const Rule& rule) { return rule.parent ? rule.parent->id : host_id; };
    std::map<CgroupId, const Rule*> observers;
    for (const auto& rule : rules)
        if (rule.observes())
            observers[rule.cgroup.id] = &rule;

    std::map<CgroupId, BothWays<Pool>> sums;
    for (const auto& rule : rules) {
        auto above = parent_of(rule);
        while (above != host_id && observers.contains(above))
            above = parent_of(*observers[above]);
        if (rule.is_host() || rule.observes() || observers.contains(above))
            continue;
        for (const auto way : directions) {
            auto& sum = sums[above][way];
            sum.sockets += rule.pool[way].sockets;
            sum.limited += rule.pool[way].limited;
            sum.capped += rule.pool[way].capped;
            sum.stalled += rule.pool[way].stalled;
        }
    }
    return sums;
}

} // namespace

RuleNames::RuleNames(const std::vector<Rule>& rules) {
    for (const auto& rule : rules)
        names_.emplace(rule.cgroup.id, rule.name());
}

std::optional<std::string> RuleNames::find(CgroupId rule) const {
    const auto entry = names_.find(rule);
    return entry == names_.end() ? std::nullopt : std::optional(entry->second);
}

void RuleNames::fill_in(std::optional<RuleLink>& link) const {
    if (link)
        link->name = find(link->id);
}

std::vector<Rule> linked_rules(Kernel& kernel) {
    auto rules = kernel.rules();
    auto sums = sum_up_children(rules);
    const auto less = [](std::uint32_t all, std::uint32_t part) {
        return all - std::min(all, part);
    };

    const RuleNames names(rules);
    for (auto& rule : rules) {
        names.fill_in(rule.parent);
        for (const auto way : directions) {
            auto& pool = rule.pool[way];
            const auto& below = sums[rule.cgroup.id][way];
            pool.sockets_here = less(pool.sockets, below.sockets);
            pool.capped_here = less(pool.capped, below.capped);
            pool.stalled_here = less(pool.stalled, below.stalled);
            pool.limited_here = less(pool.limited, below.limited);
            if (pool.limited_here == 0)
                pool.limited_by.reset();
            names.fill_in(pool.limited_by);
        }
    }
    return rules;
}

} // namespace autosize
