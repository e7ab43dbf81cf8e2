// SPDX-License-Identifier: GPL-2.0
// Bytes, rates and durations, and how a scenario file or a command line spells them.
#pragma once

#include <chrono>
#include <compare>
#include <cstdint>
#include <string_view>

namespace testbed {

using Clock = std::chrono::steady_clock;
using Duration = std::chrono::nanoseconds;

constexpr double seconds(Duration duration) {
    return std::chrono::duration<double>(duration).count();
}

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

struct Rate {
    std::uint64_t bits_per_second = 0;

    constexpr auto operator<=>(const Rate&) const = default;
    constexpr double mbit() const { return static_cast<double>(bits_per_second) / 1e6; }
};

constexpr Bytes operator*(Rate rate, Duration time) {
    return {static_cast<std::uint64_t>(rate.mbit() * 1e6 / 8 * seconds(time))};
}

constexpr Rate operator/(Bytes bytes, Duration time) {
    return {static_cast<std::uint64_t>(static_cast<double>(bytes.count) * 8 / seconds(time))};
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

// Each throws std::invalid_argument, naming the text and the units that it could have had.
Bytes parse_bytes(std::string_view text);       // "102400", "12.5 MB", "8MiB"
Rate parse_rate(std::string_view text);         // "1 Gbit/s", "100Mbit", "2.5 MB/s"
Duration parse_duration(std::string_view text); // "100 ms", "4s"

} // namespace testbed
