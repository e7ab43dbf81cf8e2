// SPDX-License-Identifier: GPL-2.0
// How the rules of one dump bear on each other.
#pragma once

#include <map>

#include "kernel/kernel.h"

namespace autosize {

class RuleNames {
public:
    explicit RuleNames(const std::vector<Rule>& rules);

    // Nothing for a rule outside the reader's cgroup namespace.
    std::optional<std::string> find(CgroupId rule) const;
    void fill_in(std::optional<RuleLink>& link) const;

private:
    std::map<CgroupId, std::string> names_;
};

// The kernel's rules, with their links named and their own counts worked out.  A pool that holds
// back none of the rule's own sockets has no limited_by.
std::vector<Rule> linked_rules(Kernel& kernel);

} // namespace autosize
