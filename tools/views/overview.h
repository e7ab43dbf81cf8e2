// SPDX-License-Identifier: GPL-2.0
// The status of a host that has too many rules to show each in full.
#pragma once

#include "views/status.h"

namespace autosize::cli {

inline constexpr std::size_t most_rules_in_full = 5;

// It fits 24 lines.  The totals come first, and then the most constrained rules.
std::string render_overview(const Status& status, const Style& style);

} // namespace autosize::cli
