// SPDX-License-Identifier: GPL-2.0
#include "lib/lineage.h"

#include <algorithm>

namespace autosize {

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
    std::map<CgroupId, BothWays<std::uint32_t>> limited_below;
    for (const auto& rule : rules)
        for (const auto way : directions)
            if (!rule.is_host())
                limited_below[rule.parent.value_or(RuleLink{host_id}).id][way] +=
                    rule.pool[way].limited;

    const RuleNames names(rules);
    for (auto& rule : rules) {
        names.fill_in(rule.parent);
        for (const auto way : directions) {
            auto& pool = rule.pool[way];
            pool.limited_here =
                pool.limited - std::min(pool.limited, limited_below[rule.cgroup.id][way]);
            if (pool.limited_here == 0)
                pool.limited_by.reset();
            names.fill_in(pool.limited_by);
        }
    }
    return rules;
}

} // namespace autosize
