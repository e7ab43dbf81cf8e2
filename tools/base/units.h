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

    constexpr auto operator<=>(const Bytes&) const = default;
    constexpr Bytes operator+(Bytes other) const { return {count + other.count}; }
    constexpr Bytes operator-(Bytes other) const { return {count - other.count}; }
    constexpr Bytes operator*(std::uint64_t factor) const { return {count * factor}; }
    constexpr Bytes operator/(std::uint64_t divisor) const { return {count / divisor}; }
    constexpr Bytes& operator+=(Bytes other) { return *this = *this + other; }
    constexpr double kib() const { return static_cast<double>(count) / 1024; }
    constexpr double mib() const { return kib() / 1024; }
};

inline constexpr Bytes mebibyte{1 << 20};

struct Rate {
    std::uint64_t bits_per_second = 0;

    constexpr auto operator<=>(const Rate&) const = default;
    constexpr double mbit() const { return static_cast<double>(bits_per_second) / 1e6; }
};

constexpr Bytes operator*(Rate rate, Seconds time) {
    return {static_cast<std::uint64_t>(rate.mbit() * 1e6 / 8 * time.count())};
}

// Zero if no time has passed.
constexpr Rate operator/(Bytes moved, Seconds elapsed) {
    if (elapsed <= Seconds::zero())
        return {};
    return {static_cast<std::uint64_t>(static_cast<double>(moved.count) * 8 / elapsed.count())};
}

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
