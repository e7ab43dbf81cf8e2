// SPDX-License-Identifier: GPL-2.0
// The tools' bytes and rates, with literals for them.
#pragma once

#include "base/units.h"

namespace testbed {

using autosize::Bytes;
using autosize::Clock;
using autosize::Rate;
// Finer than the tools need: on virtual time, a nanosecond is one instruction.
using Duration = Clock::duration;

constexpr double seconds(autosize::Seconds duration) {
    return duration.count();
}

namespace literals {

constexpr Bytes operator""_B(unsigned long long count) {
    return {count};
}
constexpr Bytes operator""_KiB(unsigned long long count) {
    return {count << 10};
}
constexpr Bytes operator""_MiB(unsigned long long count) {
    return {count << 20};
}
constexpr Rate operator""_Mbit(unsigned long long count) {
    return {count * 1'000'000};
}

} // namespace literals

} // namespace testbed
