// SPDX-License-Identifier: GPL-2.0
#include "daemon/stall_log.h"

#include <utility>

#include <fmt/core.h>

namespace autosize::daemon {
namespace {

constexpr std::chrono::minutes period{1};
constexpr std::size_t lines_a_period = 5;

} // namespace

std::optional<std::string> StallLog::hear(const Connection& connection, Clock::time_point now) {
    if (now >= period_end_) {
        period_end_ = now + period;
        named_ = 0;
    }
    if (named_ == lines_a_period) {
        ++skipped_;
        return std::nullopt;
    }
    ++named_;
    auto line = fmt::format("a budget has stalled the connection {}; raise the budgets that "
                            "'tcp-autosize status' names",
                            ends_of(connection));
    if (skipped_ > 0)
        line += fmt::format(" ({} more went unlogged)", std::exchange(skipped_, 0));
    return line;
}

} // namespace autosize::daemon
