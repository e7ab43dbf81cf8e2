// SPDX-License-Identifier: GPL-2.0
// tcp-autosize trial
#pragma once

#include "cgroups/cgroup.h"
#include "cli/options.h"

namespace autosize::cli {

void run_trial(const Cgroup& cgroup, const TrialOptions& options, bool json);

} // namespace autosize::cli
