// SPDX-License-Identifier: GPL-2.0
// The cgroups that the config matches and the rules in force, kept up to date piece by piece.
//
// Making a ledger reads everything.  After that it hears what has changed, and a plan looks only
// at those cgroups.  It may lag behind the kernel, but does no harm then: the module refuses a step
// on a cgroup that has gone or on another owner's rule, and the news of that is on its way.
#pragma once

#include <set>

#include "daemon/guard.h"
#include "daemon/plan.h"
#include "daemon/roster.h"
#include "kernel/monitor.h"

namespace autosize::daemon {

class Ledger {
public:
    // Keeps the first two and the last two by reference.  The visitor is that of
    // CgroupTree::match(). A config with [containers] needs a roster, and one with "guard" a guard.
    Ledger(const Config& config, const CgroupTree& cgroups, const std::vector<Rule>& in_force,
           const CgroupTree::Visitor& visitor = {}, Roster* roster = nullptr,
           const Guard* guard = nullptr);

    // Reads again the cgroup at the path, which may have gone, and those below it.
    void look_at(const std::string& path, const CgroupTree::Visitor& visitor = {});
    // Events must come in order, and without gaps.
    void hear(const Event& event);
    // The roster or the guard knows more of these.
    void reconsider(const std::vector<CgroupId>& cgroups);
    void record(const Outcome& outcome);

    // The first plan covers everything, and a later one what has changed since the one before.
    Plan take_plan();

    // Of the daemon's own rules in force.
    std::vector<GuardedRule> guarded_rules() const;
    std::size_t own_rules() const { return own_rules_; }
    bool needs_hook() const { return hook_users_ > 0; }

private:
    struct Wish {
        Cgroup cgroup;
        Settings settings;
        std::string origin;
    };

    bool is_container(const CgroupTree::Match& match) const;
    const ConfigRule* rule_for(const CgroupTree::Match& match) const;
    void add_match(CgroupTree::Match match);
    void drop_match(CgroupId cgroup);
    void put_rule(const Rule& rule);
    void drop_rule(CgroupId cgroup);
    std::optional<Wish> wish_for(CgroupId cgroup, const Rule* present) const;
    void plan_for(CgroupId cgroup, Plan& plan) const;

    const Config& config_;
    const CgroupTree& cgroups_;
    Roster* roster_;
    const Guard* guard_;
    std::vector<Pattern> patterns_; // of the config's rules, and then that of containers

    std::map<CgroupId, CgroupTree::Match> matches_;
    std::map<std::string, CgroupId> matched_paths_;
    std::vector<std::size_t> match_counts_; // for each pattern
    std::set<CgroupId> containers_;         // the matches that the roster has
    std::map<CgroupId, Rule> rules_;
    std::size_t own_rules_ = 0;
    std::size_t hook_users_ = 0;

    // What the next plan must look at.
    std::set<CgroupId> changed_cgroups_;
    std::set<std::size_t> changed_patterns_;
};

} // namespace autosize::daemon
