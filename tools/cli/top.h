// SPDX-License-Identifier: GPL-2.0
// The live view.
#pragma once

#include "cli/options.h"
#include "views/survey.h"

namespace autosize::cli {

// Full screen on a terminal; otherwise one frame after another.
void run_top(Surveyor& surveyor, std::optional<CgroupId> subtree, const TopOptions& options,
             bool json);

} // namespace autosize::cli
