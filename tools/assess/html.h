// SPDX-License-Identifier: GPL-2.0
// An assessment as one HTML page, without scripts and without anything to fetch.
#pragma once

#include "assess/assessment.h"

namespace autosize::assess {

// Before may be null.
std::string render_html(const Assessment& assessment, const Assessment* before);

} // namespace autosize::assess
