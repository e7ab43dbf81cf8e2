// SPDX-License-Identifier: GPL-2.0
// Sets a temporary rule with a control group, and watches both groups.
#pragma once

#include <functional>

#include "base/signals.h"
#include "trial/result.h"

namespace autosize::trial {

// The label on a trial's rule.
inline constexpr const char* trial_owner = "trial";

// Is told the time so far, and what each group did since the last call.
using Watcher = std::function<void(const Slot&)>;

// A signal ends it early.  When it returns or throws, the cgroup has the rule that it had before;
// the module sees to that even if the process is killed.
Result run_trial(const Cgroup& cgroup, Settings settings, Duration duration, const Signals& signals,
                 const Watcher& watcher);

} // namespace autosize::trial
