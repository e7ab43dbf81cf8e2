// SPDX-License-Identifier: GPL-2.0
// Enabling and disabling a cgroup's rule, as an administrator.
#pragma once

#include "kernel/kernel.h"
#include "output/table.h"

namespace autosize::cli {

struct RuleChange {
    Cgroup cgroup{};
    std::optional<Rule> before{};
    std::optional<Rule> after{};
    // The nearest rule above, which covers the cgroup when it has none of its own.
    std::optional<Rule> above{};
    std::optional<Container> container{};

    // For people.
    std::string title() const { return container ? container->title() : cgroup.path; }
};

RuleChange enable_rule(Kernel& kernel, const Cgroup& cgroup, const Settings& settings,
                       Claim claim = {});

// It is no error if there was no rule.
RuleChange disable_rule(Kernel& kernel, const Cgroup& cgroup);

std::string render_change(const RuleChange& change, const Style& style);

} // namespace autosize::cli
