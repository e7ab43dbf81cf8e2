// SPDX-License-Identifier: GPL-2.0
// Where the BPF engine would do in place of the module.
#pragma once

#include "assess/assessment.h"
#include "assess/observation.h"

namespace autosize::assess {

bool is_sized_by_bpf(const Observation& seen, const std::string& service);

// Puts it first for each service whose findings need nothing else of the module.
void offer_bpf_engine(const Observation& seen, std::vector<Finding>& findings);

} // namespace autosize::assess
