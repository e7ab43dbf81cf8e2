// SPDX-License-Identifier: GPL-2.0
#include "output/axes.h"

#include <algorithm>
#include <cmath>

#include <fmt/core.h>

namespace autosize {
namespace {

constexpr double right_edge = 530, top_edge = 10;

// Sizes step by powers of two, and the others by 1, 2 and 5 times a power of ten.
std::uint64_t grid_step(std::uint64_t highest, Axes::Unit unit) {
    std::uint64_t step = unit == Axes::Unit::size ? 1024 : 1;
    for (int turn = 0; step <= highest / 6; ++turn)
        step = unit != Axes::Unit::size && turn % 3 == 1 ? step / 2 * 5 : step * 2;
    return step;
}

} // namespace

Axes::Axes(Duration span, std::uint64_t highest, Unit unit)
    : span_(std::max(span, Duration(1000))), unit_(unit), left_(unit == Unit::size ? 50 : 74),
      step_(grid_step(highest, unit)), ceiling_((highest / step_ + 1) * step_) {}

double Axes::x(Seconds time) const {
    return left_ + (right_edge - left_) * (time / span_);
}

double Axes::y(std::uint64_t value) const {
    return bottom -
           (bottom - top_edge) * static_cast<double>(value) / static_cast<double>(ceiling_);
}

std::string Axes::label(std::uint64_t value) const {
    if (unit_ == Unit::size || value == 0)
        return rounded_size({value});
    return unit_ == Unit::rate ? to_string(Rate{value}) : to_string(Duration(value));
}

std::string Axes::render(double labels_at) const {
    std::string svg;
    for (std::uint64_t value = 0; value <= ceiling_; value += step_)
        svg += fmt::format(R"(<path class="grid" d="M{} {:.1f}H{}"/>)"
                           R"(<text x="{}" y="{:.1f}" text-anchor="end">{}</text>)",
                           left_, y(value), right_edge, left_ - 6, y(value) + 4, label(value));

    Seconds step(std::pow(10, std::floor(std::log10(span_.count())) - 1));
    for (const double factor : {2.0, 2.5, 2.0, 2.0})
        if (span_ / step > 8)
            step *= factor;
    for (int tick = 0; tick * step <= span_ * 1.01; ++tick)
        svg += fmt::format(R"(<text x="{:.1f}" y="{}" text-anchor="middle">{:g} s</text>)",
                           x(tick * step), labels_at, (tick * step).count());
    return svg;
}

} // namespace autosize
