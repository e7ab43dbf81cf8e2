// SPDX-License-Identifier: GPL-2.0
// Following the module's events.
#pragma once

#include "cli/calendar.h"
#include "cli/options.h"
#include "lib/monitor.h"

namespace autosize::cli {

std::string render_event(const Event& event, WallTime time);

void run_events(const Options& options);

} // namespace autosize::cli
