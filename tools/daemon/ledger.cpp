// SPDX-License-Identifier: GPL-2.0
#include "daemon/ledger.h"

#include <algorithm>

#include "lib/congestion_hook.h"

namespace autosize::daemon {

Ledger::Ledger(const Config& config, const CgroupTree& cgroups, const std::vector<Rule>& in_force,
               const CgroupTree::Visitor& visitor)
    : config_(config), cgroups_(cgroups), match_counts_(config.rules.size()) {
    for (const auto& rule : config.rules) {
        changed_patterns_.insert(patterns_.size());
        patterns_.push_back(rule.pattern);
    }
    for (const auto& rule : in_force) {
        put_rule(rule);
        changed_cgroups_.insert(rule.cgroup.id);
    }
    look_at("", visitor);
}

void Ledger::add_match(CgroupTree::Match match) {
    const auto cgroup = match.cgroup.id;
    for (const auto pattern : match.patterns)
        ++match_counts_[pattern];
    matches_.emplace(cgroup, std::move(match));
    changed_cgroups_.insert(cgroup);
}

void Ledger::drop_match(CgroupId cgroup) {
    for (const auto pattern : matches_.at(cgroup).patterns)
        if (--match_counts_[pattern] == 0)
            changed_patterns_.insert(pattern);
    matches_.erase(cgroup);
}

void Ledger::put_rule(const Rule& rule) {
    drop_rule(rule.cgroup.id);
    rules_.emplace(rule.cgroup.id, rule);
    own_rules_ += rule.owner == daemon_owner ? 1 : 0;
    hook_users_ += needs_congestion_hook(rule.settings) ? 1 : 0;
}

void Ledger::drop_rule(CgroupId cgroup) {
    if (const auto entry = rules_.extract(cgroup)) {
        own_rules_ -= entry.mapped().owner == daemon_owner ? 1 : 0;
        hook_users_ -= needs_congestion_hook(entry.mapped().settings) ? 1 : 0;
    }
}

void Ledger::look_at(const std::string& path, const CgroupTree::Visitor& visitor) {
    auto found = cgroups_.match(patterns_, visitor, path);
    std::set<CgroupId> gone;
    for (const auto cgroup : take_subtree(matched_paths_, path))
        gone.insert(cgroup);
    for (auto& match : found) {
        matched_paths_.emplace(match.cgroup.path, match.cgroup.id);
        if (gone.erase(match.cgroup.id) == 0)
            add_match(std::move(match));
    }
    // A cgroup cannot be renamed, so these were removed, and the module deletes their rules.
    for (const auto cgroup : gone) {
        drop_match(cgroup);
        drop_rule(cgroup);
    }
}

void Ledger::hear(const Event& event) {
    if (!event.rule)
        return;
    const auto& rule = *event.rule;
    if (event.kind == Event::Kind::rule_deleted) {
        drop_rule(rule.cgroup.id);
        changed_cgroups_.insert(rule.cgroup.id);
    } else if (event.kind == Event::Kind::rule_changed) {
        // One of ours is the echo of a step, or has lost its policy, which is an event of its own.
        const auto known = rules_.find(rule.cgroup.id);
        if (rule.owner != daemon_owner &&
            (known == rules_.end() || known->second.owner != rule.owner))
            changed_cgroups_.insert(rule.cgroup.id);
        put_rule(rule);
    }
}

void Ledger::record(const Outcome& outcome) {
    for (const auto* step : outcome.done) {
        if (step->action == Step::Action::remove)
            drop_rule(step->cgroup.id);
        else
            put_rule({step->cgroup, step->settings, daemon_owner, true});
    }
}

void Ledger::plan_for(CgroupId cgroup, Plan& plan) const {
    const auto entry = rules_.find(cgroup);
    const Rule* present = entry == rules_.end() ? nullptr : &entry->second;
    const auto match = matches_.find(cgroup);
    if (match == matches_.end()) {
        if (present && present->owner == daemon_owner)
            plan.steps.push_back({Step::Action::remove, present->cgroup});
        return;
    }
    const auto& target = match->second.cgroup;
    const auto& wanted = config_.rules[match->second.patterns.back()];
    if (!present)
        plan.steps.push_back({Step::Action::add, target, wanted.settings, {}, wanted.origin});
    else if (present->owner != daemon_owner)
        plan.yielded.push_back(*present);
    else if (present->settings != wanted.settings)
        plan.steps.push_back(
            {Step::Action::update, target, wanted.settings, present->settings, wanted.origin});
    else
        ++plan.unchanged;
}

Plan Ledger::take_plan() {
    Plan plan;
    for (const auto cgroup : std::exchange(changed_cgroups_, {}))
        plan_for(cgroup, plan);
    for (const auto pattern : std::exchange(changed_patterns_, {}))
        if (match_counts_[pattern] == 0)
            plan.idle.push_back(&config_.rules[pattern]);

    const auto rank = [](const Step& step) {
        return std::pair(step.action == Step::Action::remove, std::string_view(step.cgroup.path));
    };
    std::sort(plan.steps.begin(), plan.steps.end(),
              [rank](const Step& one, const Step& other) { return rank(one) < rank(other); });
    return plan;
}

} // namespace autosize::daemon
