// SPDX-License-Identifier: GPL-2.0
// Following the module's events.
#pragma once

#include "base/calendar.h"
#include "cli/options.h"
#include "kernel/monitor.h"

namespace autosize::cli {

std::string render_event(const Event& event, WallTime time);

void run_events(const EventsOptions& options, bool json);

} // namespace autosize::cli
