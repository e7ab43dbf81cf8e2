// SPDX-License-Identifier: GPL-2.0
// Sizes, rates and durations, as people type and read them.
#pragma once

#include <chrono>
#include <compare>
#include <cstdint>
#include <string>
#include <string_view>

namespace autosize {

using Clock = std::chrono::steady_clock;
using Duration = std::chrono::microseconds;
using Seconds = std::chrono::duration<double>;

struct Bytes {
    std::uint64_t count = 0;

    auto operator<=>(const Bytes&) const = default;
    Bytes operator+(Bytes other) const { return {count + other.count}; }
    Bytes operator-(Bytes other) const { return {count - other.count}; }
};

inline constexpr Bytes mebibyte{1 << 20};

struct Rate {
    std::uint64_t bits_per_second = 0;

    auto operator<=>(const Rate&) const = default;
};

// Zero if no time has passed.
Rate operator/(Bytes moved, Duration elapsed);

// "65536", "64M", "64MiB", "64 mb", "1.5g".  Every unit is a power of 1024.  Throws BadValue.
Bytes parse_size(std::string_view text);

// "100ms", "2.5 s", "5m", "1h"; a bare number is seconds.  Throws BadValue.
Duration parse_duration(std::string_view text);

// About three digits, as in "1.25M".
std::string rounded_size(Bytes size);

// Reads back as the same size: "64M" or "250000000".
std::string exact_size(Bytes size);

std::string to_string(Rate rate);
std::string to_string(Duration duration);

} // namespace autosize
