// SPDX-License-Identifier: GPL-2.0
// An assessment as JSON: what --json prints, what --save writes and what --compare reads.
//
// Fields are only ever added.  The version rises only if an older program would misread a file.
#pragma once

#include "assess/assessment.h"

namespace autosize::assess {

// Before may be null.
std::string to_json(const Assessment& assessment, const Assessment* before);

// The same without a comparison, and with the points of the plots.
std::string to_saved_json(const Assessment& assessment);

// Gives all but the findings.  Throws, naming the file and its fault.
Assessment parse_saved(std::string_view text, const std::string& file_name);

} // namespace autosize::assess
