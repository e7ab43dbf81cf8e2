// SPDX-License-Identifier: GPL-2.0
// What one run measured.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace bench {

// By name, which ends in the unit.  A figure that could not be measured is absent.
using Figures = std::map<std::string, double>;

struct GroupResult {
    std::string name;
    Figures figures;
    std::vector<Figures> trace; // of the group's first flow
};

struct Result {
    std::vector<GroupResult> groups;
    Figures counters;
};

} // namespace bench
