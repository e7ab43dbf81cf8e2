// SPDX-License-Identifier: GPL-2.0
// The runs of one case, summed up as a table or as JSON.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "selftests/bench/tool/result.h"

namespace bench {

// One scenario under one variant.
struct Case {
    std::string scenario;
    std::string variant;
    std::vector<Result> runs;
};

struct Spread {
    double median;
    double min;
    double max;
};

using Summary = std::map<std::string, Spread>;

// Over the runs.  A figure that any run lacks is left out.
Summary summarize_group(const Case& result, std::size_t group);
Summary summarize_counters(const Case& result);

// Null, or nothing, if there is no such case or figure.  A figure is named as group/figure.
const Case* find_case(const std::vector<Case>& cases, const std::string& scenario,
                      const std::string& variant);
std::optional<Spread> find_figure(const Case* result, const std::string& name);

std::string format_spread(const Spread& spread, int decimals, bool with_range);

using Line = std::vector<std::string>;

// The first `labels` columns lean left, and the numbers after them right.
std::string align(const std::vector<Line>& lines, std::size_t labels);

std::string format_table(const std::vector<Case>& cases);
std::string format_traces(const std::vector<Case>& cases);

} // namespace bench
