// SPDX-License-Identifier: GPL-2.0
#include "daemon/plan.h"

#include "base/error.h"
#include "base/text.h"
#include "kernel/client.h"

namespace autosize::daemon {
namespace {

using enum Step::Action;

void take_step(const Step& step, Kernel& kernel) {
    const Claim claim{.owner = daemon_owner, .only_own = true, .path = step.cgroup.path};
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
    if (is_too_new(rejection))
        return "; the loaded module is older than this daemon, so load the new one";
    if (rejection.code() == EPERM)
        return "; run the daemon as root, on the host";
    return rejection.code() == ENOSPC ? "; narrow the globs, or give the parent cgroup one rule"
                                      : "";
}

} // namespace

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
