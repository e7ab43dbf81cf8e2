// SPDX-License-Identifier: GPL-2.0
// Times of day.
#pragma once

#include <chrono>
#include <string>

namespace autosize {

using WallTime = std::chrono::system_clock::time_point;

// RFC 3339 in UTC, to the millisecond.
std::string timestamp(WallTime time);

// In the local zone, by a format of strftime().
std::string local_time(WallTime time, const char* format);

} // namespace autosize
