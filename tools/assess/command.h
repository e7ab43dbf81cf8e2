// SPDX-License-Identifier: GPL-2.0
// tcp-autosize assess
#pragma once

#include "cli/options.h"

namespace autosize::assess {

void run_assess(const cli::Options& options);

} // namespace autosize::assess
