// SPDX-License-Identifier: GPL-2.0
// Backlogs that stand on loopback, as between a proxy and the program that it serves.
#pragma once

#include "assess/observation.h"

namespace autosize::assess {

std::vector<Finding> find_loopback_backlogs(const Observation& seen);

} // namespace autosize::assess
