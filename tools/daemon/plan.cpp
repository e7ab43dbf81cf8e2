// SPDX-License-Identifier: GPL-2.0
#include "daemon/plan.h"

#include "lib/error.h"
#include "lib/text.h"

namespace autosize::daemon {
namespace {

using enum Step::Action;

void take_step(const Step& step, Kernel& kernel) {
    const Claim claim{daemon_owner, true};
    if (step.action == Step::Action::remove)
        kernel.delete_rule(step.cgroup.id, claim);
    else
        kernel.set_rule(step.cgroup.id, step.settings, claim);
}

// Since the plan was made, the cgroup or its rule has gone, or an administrator has taken it.
bool was_overtaken(const Rejection& rejection) {
    return rejection.code() == ENOENT || rejection.code() == EBUSY;
}

std::string fix_for(const Rejection& rejection) {
    if (rejection.code() == EPERM)
        return "; run the daemon as root, on the host";
    return rejection.code() == ENOSPC ? "; narrow the globs, or give the parent cgroup one rule"
                                      : "";
}

} // namespace

Plan make_plan(const Config& config, const CgroupTree& cgroups, const std::vector<Rule>& in_force,
               const CgroupTree::Visitor& visitor) {
    std::vector<Pattern> patterns;
    patterns.reserve(config.rules.size());
    for (const auto& rule : config.rules)
        patterns.push_back(rule.pattern);
    std::map<CgroupId, const Rule*> unmatched;
    for (const auto& rule : in_force)
        unmatched[rule.cgroup.id] = &rule;

    Plan plan;
    std::vector<bool> used(patterns.size());
    for (const auto& match : cgroups.match(patterns, visitor)) {
        for (const auto index : match.patterns)
            used[index] = true;
        const auto& wanted = config.rules[match.patterns.back()];
        const auto present = unmatched.extract(match.cgroup.id);
        if (!present)
            plan.steps.push_back({add, match.cgroup, wanted.settings, {}, wanted.origin});
        else if (present.mapped()->owner != daemon_owner)
            plan.yielded.push_back(*present.mapped());
        else if (present.mapped()->settings != wanted.settings)
            plan.steps.push_back(
                {update, match.cgroup, wanted.settings, present.mapped()->settings, wanted.origin});
        else
            ++plan.unchanged;
    }
    for (const auto& [id, rule] : unmatched)
        if (rule->owner == daemon_owner)
            plan.steps.push_back({Step::Action::remove, rule->cgroup});
    for (std::size_t index = 0; index < used.size(); ++index)
        if (!used[index])
            plan.idle.push_back(&config.rules[index]);
    return plan;
}

std::string describe(const Step& step) {
    if (step.action == Step::Action::remove)
        return "remove " + step.cgroup.path;
    if (step.action == add)
        return fmt::format("add {} ({})", step.cgroup.path, step.origin);
    return fmt::format("update {} ({}): {}", step.cgroup.path, step.origin,
                       join(differences(step.previous, step.settings)));
}

std::vector<std::string> remarks_on(const Plan& plan) {
    std::vector<std::string> remarks;
    remarks.reserve(plan.yielded.size() + plan.idle.size());
    for (const auto& rule : plan.yielded)
        remarks.push_back(fmt::format("{} keeps the rule that {} set; to use the config's, run: "
                                      "tcp-autosize disable {}",
                                      rule.name(),
                                      rule.owner.empty() ? "an administrator" : rule.owner,
                                      shell_word(rule.name())));
    for (const auto* rule : plan.idle)
        remarks.push_back(fmt::format("{}: '{}' matches no cgroup yet", rule->origin, rule->glob));
    return remarks;
}

Outcome carry_out(const Plan& plan, Kernel& kernel) {
    Outcome outcome;
    for (const auto& step : plan.steps) {
        try {
            take_step(step, kernel);
            outcome.done.push_back(&step);
        } catch (const Rejection& rejection) {
            if (!was_overtaken(rejection))
                outcome.failures.push_back(fmt::format("cannot {}: {}{}", describe(step),
                                                       rejection.what(), fix_for(rejection)));
        }
    }
    return outcome;
}

} // namespace autosize::daemon
