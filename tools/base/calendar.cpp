// SPDX-License-Identifier: GPL-2.0
#include "base/calendar.h"

#include <array>
#include <ctime>

#include <fmt/core.h>

namespace autosize {
namespace {

std::string spell(WallTime time, std::tm* (*split)(const std::time_t*, std::tm*),
                  const char* format) {
    const auto seconds = std::chrono::system_clock::to_time_t(time);
    std::tm fields{};
    std::array<char, 64> text{};
    if (split(&seconds, &fields) != nullptr)
        std::strftime(text.data(), text.size(), format, &fields);
    return text.data();
}

} // namespace

std::string timestamp(WallTime time) {
    const auto elapsed = std::chrono::floor<std::chrono::milliseconds>(time.time_since_epoch());
    return fmt::format("{}.{:03}Z", spell(time, ::gmtime_r, "%FT%T"), elapsed.count() % 1000);
}

std::string local_time(WallTime time, const char* format) {
    return spell(time, ::localtime_r, format);
}

} // namespace autosize
