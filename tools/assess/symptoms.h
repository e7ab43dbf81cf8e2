// SPDX-License-Identifier: GPL-2.0
// The findings of one service, from the symptoms of its connections.
#pragma once

#include "assess/enabling.h"
#include "assess/observation.h"

namespace autosize::assess {

// Squeezed means under memory pressure.  The last remedy for a ceiling is a sysctl, without advice.
std::vector<Finding> explain_symptoms(const Observation& seen, const Service& service,
                                      bool squeezed);

} // namespace autosize::assess
