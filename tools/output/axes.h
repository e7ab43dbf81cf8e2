// SPDX-License-Identifier: GPL-2.0
// The frame of a plot over time, in the units of an SVG view box that is 550 wide.
#pragma once

#include "base/units.h"

namespace autosize {

class Axes {
public:
    // Of the values: bytes, bits a second or microseconds.
    enum class Unit { size, rate, time };

    static constexpr double bottom = 190;

    Axes(Duration span, std::uint64_t highest, Unit unit);

    double x(Seconds time) const;
    double y(std::uint64_t value) const;

    // The grid, and the labels; those of the time stand at the given height.
    std::string render(double labels_at) const;

private:
    std::string label(std::uint64_t value) const;

    Seconds span_;
    Unit unit_;
    double left_;
    std::uint64_t step_;
    std::uint64_t ceiling_;
};

} // namespace autosize
