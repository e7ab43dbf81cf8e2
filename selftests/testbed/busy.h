// SPDX-License-Identifier: GPL-2.0
// How long a guest of one CPU has worked, interrupts included.
#pragma once

#include "selftests/testbed/units.h"

namespace testbed {

// Loads selftests/bench/idle for good.  The kernel works on for a moment, so call it early.
void start_busy_clock();

// Since boot, to a microsecond.
Duration busy_time();

} // namespace testbed
