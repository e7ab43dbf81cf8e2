// SPDX-License-Identifier: GPL-2.0
// Loading and unloading the engine.  The caller holds the lock.
#pragma once

#include "engine/pins.h"

namespace autosize::engine {

// It is attached to no cgroup yet.  Throws Error, with what this host lacks.
Pins load(const CgroupTree& cgroups);

void unload(const CgroupTree& cgroups);

} // namespace autosize::engine
