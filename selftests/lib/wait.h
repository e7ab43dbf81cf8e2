// SPDX-License-Identifier: GPL-2.0
// Waiting on the guest's clock, which in most tests is virtual.
#pragma once

#include <algorithm>
#include <functional>
#include <thread>

#include "selftests/testbed/units.h"

namespace selftest {

inline constexpr std::chrono::milliseconds poll_interval{10};

// Whether the condition came true in time.
[[nodiscard]] inline bool eventually(testbed::Duration limit,
                                     const std::function<bool()>& condition) {
    const auto deadline = testbed::Clock::now() + limit;
    while (!condition()) {
        if (testbed::Clock::now() >= deadline)
            return false;
        std::this_thread::sleep_for(poll_interval);
    }
    return true;
}

// Whether the condition was true at every look, for the whole time.
[[nodiscard]] inline bool throughout(testbed::Duration time,
                                     const std::function<bool()>& condition) {
    return !eventually(time, [&condition] { return !condition(); });
}

// The largest value seen during the time.
template <typename Measure>
auto peak(testbed::Duration time, Measure measure) {
    auto largest = measure();
    for (const auto end = testbed::Clock::now() + time; testbed::Clock::now() < end;) {
        std::this_thread::sleep_for(poll_interval);
        largest = std::max(largest, measure());
    }
    return largest;
}

} // namespace selftest
