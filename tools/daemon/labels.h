// SPDX-License-Identifier: GPL-2.0
// What a container's labels may change.  They can only ask for less than the config gives.
#pragma once

#include "containers/runtime_state.h"
#include "daemon/config.h"

namespace autosize::daemon {

// The config must have [containers].  Throws BadValue, with the first label that is not allowed.
Settings apply_labels(const Config& config, const Labels& labels);

// Whether some labels would give these settings.
bool labels_could_give(const Config& config, const Settings& settings);

} // namespace autosize::daemon
