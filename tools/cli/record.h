// SPDX-License-Identifier: GPL-2.0
// Sampling connections for a while, and writing the result.
#pragma once

#include "cli/options.h"
#include "cli/survey.h"

namespace autosize::cli {

// If sampling fails half way, it writes what it has before it throws.
void run_record(Surveyor& surveyor, std::optional<CgroupId> subtree, const Options& options);

} // namespace autosize::cli
