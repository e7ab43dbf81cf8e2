// SPDX-License-Identifier: GPL-2.0
// An assessment as text for a terminal.
#pragma once

#include "assess/assessment.h"
#include "output/table.h"

namespace autosize::assess {

// The one sentence that sums it up.
std::string headline(const Assessment& assessment);

// Which assessment "before" is, and any reason to doubt the comparison.
std::string describe_baseline(const Assessment& before, const Assessment& now);

// Those of one service, or of the host.
struct Chapter {
    std::string title;
    std::vector<const Finding*> findings{};
};

// The most serious first.
std::vector<Chapter> chapters_of(const Assessment& assessment);

// Before may be null.
std::string render_report(const Assessment& assessment, const Assessment* before,
                          const Style& style);

} // namespace autosize::assess
