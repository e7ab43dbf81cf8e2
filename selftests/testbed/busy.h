// SPDX-License-Identifier: GPL-2.0
// How long a guest of one CPU has worked, interrupts included.
#pragma once

#include "selftests/testbed/units.h"

namespace testbed {

// Since boot, to a microsecond.  The first call loads selftests/bench/idle, which stays loaded.
Duration busy_time();

} // namespace testbed
