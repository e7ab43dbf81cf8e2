// SPDX-License-Identifier: GPL-2.0
// Settings that would fight the module, or that it would pass over.
#pragma once

#include "assess/observation.h"

namespace autosize::assess {

// In the given namespaces, or in all.
std::vector<Finding> find_conflicts(const Observation& seen,
                                    const std::optional<std::set<std::size_t>>& stacks);

} // namespace autosize::assess
