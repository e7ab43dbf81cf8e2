// SPDX-License-Identifier: GPL-2.0
// The live view.
#pragma once

#include "cli/options.h"
#include "cli/survey.h"

namespace autosize::cli {

// Full screen on a terminal; otherwise one frame after another.
void run_top(Surveyor& surveyor, std::optional<CgroupId> subtree, const Options& options);

} // namespace autosize::cli
