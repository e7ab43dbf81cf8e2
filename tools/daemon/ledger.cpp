// SPDX-License-Identifier: GPL-2.0
#include "daemon/ledger.h"

#include <algorithm>

#include <fmt/core.h>

#include "loader/congestion_hook.h"

namespace autosize::daemon {

Ledger::Ledger(const Config& config, const CgroupTree& cgroups, const std::vector<Rule>& in_force,
               const CgroupTree::Visitor& visitor, Roster* roster, const Guard* guard)
    : config_(config), cgroups_(cgroups), roster_(roster), guard_(guard),
      match_counts_(config.rules.size() + 1) {
    for (const auto& rule : config.rules) {
        changed_patterns_.insert(patterns_.size());
        patterns_.push_back(rule.pattern);
    }
    if (config.containers) {
        patterns_.push_back(config.containers->pattern(cgroups));
        changed_cgroups_.insert(fleet_id);
    }
    for (const auto& rule : in_force) {
        put_rule(rule);
        changed_cgroups_.insert(rule.cgroup.id);
    }
    look_at("", visitor);
    if (roster_)
        roster_->keep_only([this](CgroupId cgroup) { return containers_.contains(cgroup); });
}

// What lies in a container is part of it, whatever its name.
bool Ledger::is_container(const CgroupTree::Match& match) const {
    if (match.patterns.back() != config_.rules.size())
        return false;
    const auto& path = match.cgroup.path;
    for (auto end = path.rfind('/'); end > 0; end = path.rfind('/', end - 1))
        if (const auto above = matched_paths_.find(path.substr(0, end));
            above != matched_paths_.end() && containers_.contains(above->second))
            return false;
    return true;
}

void Ledger::add_match(CgroupTree::Match match) {
    const auto cgroup = match.cgroup.id;
    for (const auto pattern : match.patterns)
        ++match_counts_[pattern];
    if (is_container(match) && roster_->admit(match.cgroup))
        containers_.insert(cgroup);
    matches_.emplace(cgroup, std::move(match));
    changed_cgroups_.insert(cgroup);
}

void Ledger::drop_match(CgroupId cgroup) {
    for (const auto pattern : matches_.at(cgroup).patterns)
        if (--match_counts_[pattern] == 0 && pattern < config_.rules.size())
            changed_patterns_.insert(pattern);
    if (containers_.erase(cgroup) > 0)
        roster_->dismiss(cgroup);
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
    if (const auto parent = matched_paths_.find(path.substr(0, path.rfind('/')));
        parent != matched_paths_.end() && containers_.contains(parent->second))
        roster_->ask_again(parent->second);
}

void Ledger::reconsider(const std::vector<CgroupId>& cgroups) {
    changed_cgroups_.insert(cgroups.begin(), cgroups.end());
}

void Ledger::hear(const Event& event) {
    if (!event.rule)
        return;
    const auto& rule = *event.rule;
    if (event.kind == Event::Kind::rule_deleted) {
        drop_rule(rule.cgroup.id);
        changed_cgroups_.insert(rule.cgroup.id);
    } else if (event.kind == Event::Kind::rule_changed) {
        // One that stays ours is the echo of a step, or has lost its policy, which is an event of
        // its own.  One that becomes ours again has been put back after a trial.
        const auto known = rules_.find(rule.cgroup.id);
        if (known == rules_.end() ? rule.owner != daemon_owner : known->second.owner != rule.owner)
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

// The last [[rule]] that matches, or null.
const ConfigRule* Ledger::rule_for(const CgroupTree::Match& match) const {
    const auto end = std::ranges::lower_bound(match.patterns, config_.rules.size());
    return end == match.patterns.begin() ? nullptr : &config_.rules[*std::prev(end)];
}

std::vector<GuardedRule> Ledger::guarded_rules() const {
    std::vector<GuardedRule> guarded;
    if (std::ranges::none_of(config_.rules, &ConfigRule::guard))
        return guarded;
    for (const auto& [cgroup, match] : matches_) {
        const auto* rule = rule_for(match);
        const auto present = rules_.find(cgroup);
        if (rule && rule->guard && present != rules_.end() && present->second.owner == daemon_owner)
            guarded.push_back({match.cgroup, rule->settings});
    }
    return guarded;
}

// A [[rule]] beats [containers], and the container's labels too.
std::optional<Ledger::Wish> Ledger::wish_for(CgroupId cgroup, const Rule* present) const {
    const auto& table = config_.containers;
    if (cgroup == fleet_id && table && table->each.engine == Engine::module)
        return Wish{{fleet_id, fleet_name}, table->shared(), table->origin};
    const auto found = matches_.find(cgroup);
    if (found == matches_.end())
        return std::nullopt;
    const auto& target = found->second.cgroup;
    if (const auto* rule = rule_for(found->second)) {
        auto settings = kept_in_fleet(rule->settings);
        if (rule->guard)
            settings.sample = guard_->sample_for({target, rule->settings});
        return Wish{target, settings, rule->origin};
    }
    if (!table || !containers_.contains(cgroup))
        return std::nullopt;
    const auto title = roster_->title_of(cgroup);
    return Wish{target,
                roster_->settings_for(cgroup, config_, present ? &present->settings : nullptr),
                title.empty() ? table->origin : fmt::format("{}, for {}", table->origin, title)};
}

void Ledger::plan_for(CgroupId cgroup, Plan& plan) const {
    const auto entry = rules_.find(cgroup);
    const Rule* present = entry == rules_.end() ? nullptr : &entry->second;
    const auto wish = wish_for(cgroup, present);
    if (!wish) {
        if (present && present->owner == daemon_owner)
            plan.steps.push_back({Step::Action::remove, present->cgroup});
        return;
    }
    if (!present)
        plan.steps.push_back({Step::Action::add, wish->cgroup, wish->settings, {}, wish->origin});
    else if (present->owner != daemon_owner)
        plan.yielded.push_back(*present);
    else if (present->settings != wish->settings)
        plan.steps.push_back(
            {Step::Action::update, wish->cgroup, wish->settings, present->settings, wish->origin});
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

    // The shared rule comes first and goes last, since the module moves every rule below it.
    const auto rank = [](const Step& step) {
        const bool removes = step.action == Step::Action::remove;
        return std::tuple(removes, removes == (step.cgroup.id == fleet_id),
                          std::string_view(step.cgroup.path));
    };
    std::sort(plan.steps.begin(), plan.steps.end(),
              [rank](const Step& one, const Step& other) { return rank(one) < rank(other); });
    return plan;
}

} // namespace autosize::daemon
