// SPDX-License-Identifier: GPL-2.0
// What the metrics are about: each rule, or the sum of the containers of a namespace.
#pragma once

#include <map>

#include "daemon/roster.h"
#include "kernel/kernel.h"

namespace autosize::daemon {

struct Subject {
    std::string name{}; // printable, and unlike any other's
    Rule rule{};
    bool is_sum = false;
    std::optional<std::string> parent{};
    // Its own sockets that a budget holds back, by the name of that budget's subject.
    BothWays<std::map<std::string, std::uint32_t>> held_back{};
    BothWays<bool> holds_back{};
};

// One for each rule, of those that linked_rules() gives.
std::vector<Subject> subjects_of(const std::vector<Rule>& rules, const ContainersById& containers);

// A sum's counters keep what containers added that have gone, so that they never fall.
class NamespaceSums {
public:
    // Containers without a namespace are summed by their runtime.
    std::vector<Subject> sum_up(const std::vector<Subject>& subjects);

private:
    std::map<CgroupId, Interventions> counted_;
    std::map<std::string, Interventions> totals_;
};

} // namespace autosize::daemon
