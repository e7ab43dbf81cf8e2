// SPDX-License-Identifier: GPL-2.0
// Findings of memory pressure: from tcp_mem for the host, and from memory.max for a cgroup.
#pragma once

#include "assess/observation.h"

namespace autosize::assess {

std::vector<Finding> find_pressure(const Observation& seen);

} // namespace autosize::assess
