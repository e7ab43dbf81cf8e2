// SPDX-License-Identifier: GPL-2.0
// tcp-autosize assess
#pragma once

#include "cli/options.h"

namespace autosize::cli {

void run_assess(const AssessOptions& options, bool json);

} // namespace autosize::cli
