// SPDX-License-Identifier: GPL-2.0
// One run of one scenario under one variant, inside the VM.
#pragma once

#include <optional>

#include "selftests/bench/tool/result.h"
#include "selftests/bench/tool/scenario.h"
#include "selftests/bench/tool/variant.h"

namespace bench {

struct Observation {
    bool verify = false;
    std::optional<Duration> trace_interval;
    std::string beside; // a command that runs from the start of the measured time
};

// Leaves the guest as it found it.
Result run_scenario(const Scenario& scenario, const Variant& variant,
                    const Observation& observation);

} // namespace bench
