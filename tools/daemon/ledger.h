// SPDX-License-Identifier: GPL-2.0
// The cgroups that the config matches and the rules in force, kept up to date piece by piece.
//
// Making a ledger reads everything.  After that it hears what has changed, and a plan looks only
// at those cgroups.  It may lag behind the kernel, but does no harm then: the module refuses a step
// on a cgroup that has gone or on another owner's rule, and the news of that is on its way.
#pragma once

#include <set>

#include "daemon/plan.h"
#include "lib/monitor.h"

namespace autosize::daemon {

class Ledger {
public:
    // Keeps the first two by reference.  The visitor is that of CgroupTree::match().
    Ledger(const Config& config, const CgroupTree& cgroups, const std::vector<Rule>& in_force,
           const CgroupTree::Visitor& visitor = {});

    // Reads again the cgroup at the path, which may have gone, and those below it.
    void look_at(const std::string& path, const CgroupTree::Visitor& visitor = {});
    // Events must come in order, and without gaps.
    void hear(const Event& event);
    void record(const Outcome& outcome);

    // The first plan covers everything, and a later one what has changed since the one before.
    Plan take_plan();

    std::size_t own_rules() const { return own_rules_; }
    bool needs_hook() const { return hook_users_ > 0; }

private:
    void add_match(CgroupTree::Match match);
    void drop_match(CgroupId cgroup);
    void put_rule(const Rule& rule);
    void drop_rule(CgroupId cgroup);
    void plan_for(CgroupId cgroup, Plan& plan) const;

    const Config& config_;
    const CgroupTree& cgroups_;
    std::vector<Pattern> patterns_;

    std::map<CgroupId, CgroupTree::Match> matches_;
    std::map<std::string, CgroupId> matched_paths_;
    std::vector<std::size_t> match_counts_; // for each pattern
    std::map<CgroupId, Rule> rules_;
    std::size_t own_rules_ = 0;
    std::size_t hook_users_ = 0;

    // What the next plan must look at.
    std::set<CgroupId> changed_cgroups_;
    std::set<std::size_t> changed_patterns_;
};

} // namespace autosize::daemon
