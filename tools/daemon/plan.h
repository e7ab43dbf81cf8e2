// SPDX-License-Identifier: GPL-2.0
// The difference between the rules that the config wants and those in force.
#pragma once

#include "daemon/config.h"
#include "kernel/kernel.h"

namespace autosize::daemon {

struct Step {
    enum class Action { add, update, remove };

    Action action;
    Cgroup cgroup;
    Settings settings{};
    Settings previous{};
    std::string origin{};
};

struct Plan {
    // Removals come last, so that connections moving between two rules are never without one.
    std::vector<Step> steps{};
    // Cgroups that the config matches, but that have someone else's rule.
    std::vector<Rule> yielded{};
    // Rules of the config that match no cgroup.
    std::vector<const ConfigRule*> idle{};
    std::size_t unchanged = 0;
};

// "add /a (file:3)", "update /a (file:3): share maxmin -> rr" or "remove /a"
std::string describe(const Step& step);

// A sentence for each yielded cgroup and each idle rule.
std::vector<std::string> remarks_on(const Plan& plan);

struct Outcome {
    std::vector<const Step*> done{};
    std::vector<std::string> failures{};
};

// A step that fails does not stop the others.  One that the world has overtaken is dropped.
Outcome carry_out(const Plan& plan, Kernel& kernel);

} // namespace autosize::daemon
