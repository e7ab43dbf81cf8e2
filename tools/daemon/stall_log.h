// SPDX-License-Identifier: GPL-2.0
// What the daemon logs of stalled connections.  They come in crowds, so it names only a few.
#pragma once

#include "kernel/kernel.h"

namespace autosize::daemon {

class StallLog {
public:
    // The line to log, unless too many have been logged of late.
    std::optional<std::string> hear(const Connection& connection, Clock::time_point now);

private:
    Clock::time_point period_end_{};
    std::size_t named_ = 0;   // in this period
    std::size_t skipped_ = 0; // since the last line
};

} // namespace autosize::daemon
