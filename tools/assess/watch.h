// SPDX-License-Identifier: GPL-2.0
// Samples the host's connections for a time, and changes nothing.
#pragma once

#include "assess/observation.h"
#include "base/signals.h"

namespace autosize::assess {

// A signal ends it early.
Observation watch(Duration duration, const Signals& signals);

} // namespace autosize::assess
