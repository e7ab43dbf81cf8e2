// SPDX-License-Identifier: GPL-2.0
#include "base/units.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <optional>
#include <span>

#include "base/error.h"
#include "base/text.h"

namespace autosize {
namespace {

constexpr std::array<std::string_view, 5> size_units{"", "K", "M", "G", "T"};

// Every whole number up to here is exact in a double.
constexpr double largest_quantity = 0x1p53;

struct Quantity {
    double number = 0;
    bool fractional = false;
    std::string unit;
};

std::optional<Quantity> split_quantity(std::string_view text) {
    text = trim(text);
    const auto digits = text.substr(0, text.find_first_not_of("0123456789."));
    Quantity quantity{.fractional = digits.find('.') != std::string_view::npos,
                      .unit = lower_case(trim(text.substr(digits.size())))};
    const char* end = digits.data() + digits.size();
    const auto result = std::from_chars(digits.data(), end, quantity.number);
    if (result.ec != std::errc() || result.ptr != end)
        return std::nullopt;
    return quantity;
}

std::optional<double> bytes_in(const std::string& unit) {
    if (unit.empty() || unit == "b" || unit == "byte" || unit == "bytes")
        return 1;
    for (std::size_t power = 1; power < size_units.size(); ++power) {
        const auto letter = lower_case(size_units[power]);
        if (unit == letter || unit == letter + "b" || unit == letter + "i" || unit == letter + "ib")
            return static_cast<double>(1ULL << (10 * power));
    }
    return std::nullopt;
}

std::optional<double> microseconds_in(const std::string& unit) {
    if (unit == "ms")
        return 1e3;
    if (unit.empty() || unit == "s" || unit == "sec")
        return 1e6;
    if (unit == "m" || unit == "min")
        return 60e6;
    if (unit == "h")
        return 3600e6;
    return std::nullopt;
}

std::uint64_t scale(const Quantity& quantity, double unit, std::string_view text) {
    const double value = quantity.number * unit;
    if (value >= largest_quantity)
        throw BadValue("'{}' is too large", text);
    return static_cast<std::uint64_t>(value);
}

std::string three_digits(double value, double step, std::span<const std::string_view> units) {
    std::size_t power = 0;
    for (; value >= step - 0.5 && power + 1 < units.size(); ++power)
        value /= step;
    const int digits = value >= 999.5 ? 4 : 3;
    return value >= 9999.5 ? fmt::format("{:.0f}{}", value, units[power])
                           : fmt::format("{:.{}g}{}", value, digits, units[power]);
}

} // namespace

Bytes parse_size(std::string_view text) {
    if (text.find(',') != std::string_view::npos)
        throw BadValue("the comma in '{}' is ambiguous; write a size like 1.5G or 1500000", text);
    const auto quantity = split_quantity(text);
    const auto unit = quantity ? bytes_in(quantity->unit) : std::nullopt;
    if (!quantity || !unit)
        throw BadValue("'{}' is not a size; write bytes, or a number with K, M, G or T, as in 64M",
                       text);
    if (quantity->fractional && *unit == 1)
        throw BadValue("'{}' is not a whole number of bytes; drop the point or add a unit", text);
    return {scale(*quantity, *unit, text)};
}

Duration parse_duration(std::string_view text) {
    const auto quantity = split_quantity(text);
    const auto unit = quantity ? microseconds_in(quantity->unit) : std::nullopt;
    if (!quantity || !unit)
        throw BadValue("'{}' is not a time; write a number with ms, s, m or h, as in 500ms", text);
    return Duration(scale(*quantity, *unit, text));
}

std::string rounded_size(Bytes size) {
    return three_digits(static_cast<double>(size.count), 1024, size_units);
}

std::string exact_size(Bytes size) {
    std::size_t power = 0;
    for (; size.count != 0 && size.count % 1024 == 0 && power + 1 < size_units.size(); ++power)
        size.count /= 1024;
    return fmt::format("{}{}", size.count, size_units[power]);
}

std::string to_string(Rate rate) {
    constexpr std::array<std::string_view, 4> units{" bit/s", " kbit/s", " Mbit/s", " Gbit/s"};
    return three_digits(static_cast<double>(rate.bits_per_second), 1000, units);
}

std::string to_string(Duration duration) {
    constexpr std::array<std::string_view, 3> units{" us", " ms", " s"};
    return three_digits(static_cast<double>(duration.count()), 1000, units);
}

} // namespace autosize
