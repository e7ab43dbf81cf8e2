// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/tool/quantity.h"

#include <charconv>
#include <cmath>
#include <initializer_list>
#include <stdexcept>
#include <string>

#include <fmt/core.h>

namespace bench {
namespace {

struct Unit {
    std::string_view name;
    double factor;
};

// Keeps every quantity, and the sum of two, inside a signed 64-bit integer.
constexpr double largest_quantity = 1e18;

std::int64_t parse_quantity(std::string_view text, std::string_view kind,
                            std::initializer_list<Unit> units) {
    double number = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
    std::string_view suffix(end, text.end());
    if (suffix.starts_with(' '))
        suffix.remove_prefix(1);

    std::string names;
    for (const auto& [name, factor] : units) {
        if (error == std::errc{} && suffix == name) {
            if (!(number >= 0 && number * factor <= largest_quantity))
                throw std::invalid_argument(fmt::format("'{}' is out of range", text));
            return std::llround(number * factor);
        }
        if (!name.empty())
            names += fmt::format("{}{}", names.empty() ? "" : ", ", name);
    }
    throw std::invalid_argument(
        fmt::format("'{}' is not a {}: give a number and one of {}", text, kind, names));
}

} // namespace

Bytes parse_bytes(std::string_view text) {
    return {static_cast<std::uint64_t>(parse_quantity(text, "size",
                                                      {{"", 1},
                                                       {"B", 1},
                                                       {"kB", 1e3},
                                                       {"MB", 1e6},
                                                       {"GB", 1e9},
                                                       {"KiB", 0x1p10},
                                                       {"MiB", 0x1p20},
                                                       {"GiB", 0x1p30}}))};
}

Rate parse_rate(std::string_view text) {
    if (text.ends_with("bit/s"))
        text.remove_suffix(2);
    return {static_cast<std::uint64_t>(parse_quantity(text, "rate",
                                                      {{"kbit", 1e3},
                                                       {"Mbit", 1e6},
                                                       {"Gbit", 1e9},
                                                       {"kB/s", 8e3},
                                                       {"MB/s", 8e6},
                                                       {"GB/s", 8e9}}))};
}

Duration parse_duration(std::string_view text) {
    return Duration{parse_quantity(text, "duration", {{"us", 1e3}, {"ms", 1e6}, {"s", 1e9}})};
}

} // namespace bench
