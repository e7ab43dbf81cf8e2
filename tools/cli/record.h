// SPDX-License-Identifier: GPL-2.0
// Sampling connections for a while, and writing the result.
#pragma once

#include "cli/options.h"
#include "views/survey.h"

namespace autosize::cli {

// If sampling fails half way, it writes what it has before it throws.
void run_record(Surveyor& surveyor, std::optional<CgroupId> subtree, const RecordOptions& options,
                bool json);

} // namespace autosize::cli
