// SPDX-License-Identifier: GPL-2.0
// From what was seen to what is wrong, what could be gained, and how.
#pragma once

#include "assess/observation.h"

namespace autosize::assess {

// Without the host's name and the time.  A cgroup's path narrows it to the services within that.
Assessment diagnose(const Observation& seen, const std::optional<std::string>& cgroup);

} // namespace autosize::assess
