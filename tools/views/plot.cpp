// SPDX-License-Identifier: GPL-2.0
#include "views/plot.h"

#include <algorithm>
#include <cmath>

#include <fmt/core.h>

#include "base/text.h"
#include "output/axes.h"
#include "views/status.h"

namespace autosize::cli {
namespace {

// In the units of the SVG's view box.
constexpr double band_top = 196, band_height = 16, labels_at = 228;
constexpr double letter_width = 6.5;

struct Series {
    std::string_view name;
    Bytes (*value)(const Sample&, Direction);
};

// In the order of painting.
constexpr std::array<Series, 4> all_series{{
    {"queued", [](const Sample& sample, Direction way) { return sample.side[way].queued; }},
    {"window", [](const Sample& sample, Direction way) { return sample.side[way].window; }},
    {"buffer", [](const Sample& sample, Direction way) { return sample.side[way].size; }},
    {"cwnd", [](const Sample& sample, Direction) { return sample.cwnd; }},
}};

class Plot {
public:
    Plot(const Track& track, Direction direction, Duration span);

    std::string render() const;

private:
    double x(Seconds time) const { return axes_.x(time); }
    double y(Bytes size) const { return axes_.y(size.count); }
    Bytes peak(const Series& series) const;
    Bytes highest() const;

    std::string curve(const Series& series) const;
    std::string band() const;

    const std::vector<Sample>& samples_;
    Direction direction_;
    std::span<const Series> series_;
    Axes axes_;
};

Plot::Plot(const Track& track, Direction direction, Duration span)
    : samples_(track.samples), direction_(direction),
      series_(all_series.data(), all_series.size() - (direction == Direction::send ? 0 : 1)),
      axes_(span, highest().count, Axes::Unit::size) {}

Bytes Plot::peak(const Series& series) const {
    Bytes highest;
    for (const auto& sample : samples_)
        highest = std::max(highest, series.value(sample, direction_));
    return highest;
}

Bytes Plot::highest() const {
    Bytes highest;
    for (const auto& series : series_)
        highest = std::max(highest, peak(series));
    return highest;
}

// Of the samples that fall on one unit of width, it draws the lowest and the highest.
std::string Plot::curve(const Series& series) const {
    std::string points;
    for (auto sample = samples_.begin(); sample != samples_.end();) {
        const double column = std::round(x(sample->time));
        Bytes low = series.value(*sample, direction_);
        Bytes high = low;
        for (; sample != samples_.end() && std::round(x(sample->time)) == column; ++sample) {
            low = std::min(low, series.value(*sample, direction_));
            high = std::max(high, series.value(*sample, direction_));
        }
        points += fmt::format("{},{:.1f} ", column, y(low));
        if (high != low || samples_.size() == 1)
            points += fmt::format("{},{:.1f} ", column, y(high));
    }
    if (series.name != "queued")
        return fmt::format(R"(<polyline class="{}" points="{}"/>)", series.name, points);
    return fmt::format(R"(<polygon class="queued" points="{:.0f},{} {}{:.0f},{}"/>)",
                       x(samples_.front().time), Axes::bottom, points, x(samples_.back().time),
                       Axes::bottom);
}

std::string Plot::band() const {
    std::string svg;
    for (auto first = samples_.begin(); first != samples_.end();) {
        const Reason reason = first->side[direction_].reason;
        const auto next = std::find_if(first, samples_.end(), [&](const Sample& sample) {
            return sample.side[direction_].reason != reason;
        });
        const double from = x(first->time);
        const double width = x((next == samples_.end() ? samples_.back() : *next).time) - from;
        const auto cell = reason_cell(reason);
        const char* kind = cell.tone == Tone::warning ? "held"
                           : is_managed(reason)       ? "free"
                                                      : "out";
        svg += fmt::format(R"(<rect class="{}" x="{:.1f}" y="{}" width="{:.1f}" height="{}">)"
                           "<title>{}: {}</title></rect>",
                           kind, from, band_top, std::max(width, 1.0), band_height, cell.text,
                           html_escaped(explain(reason)));
        if (width > letter_width * static_cast<double>(cell.text.size() + 1))
            svg += fmt::format(R"(<text class="reason" x="{:.1f}" y="{}">{}</text>)", from + 4,
                               band_top + 12, cell.text);
        first = next;
    }
    return svg;
}

std::string Plot::render() const {
    std::string curves;
    std::string legend;
    for (const auto& series : series_) {
        curves += curve(series);
        legend += fmt::format(R"(<span><i class="{0}"></i>{0} <small>peak {1}</small></span>)",
                              series.name, rounded_size(peak(series)));
    }
    return fmt::format(R"(<svg viewBox="0 0 550 236" role="img" aria-label="{} sizes over time">)"
                       "{}{}{}</svg>\n<p class=\"legend\">{}</p>\n",
                       to_string(direction_), axes_.render(labels_at), curves, band(), legend);
}

} // namespace

std::string render_plot(const Track& track, Direction direction, Duration span) {
    return Plot(track, direction, span).render();
}

} // namespace autosize::cli
