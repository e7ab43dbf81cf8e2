// SPDX-License-Identifier: GPL-2.0
// A plot of one figure over time, for what is judged and for what it is compared with.
#pragma once

#include <vector>

#include "output/axes.h"

namespace autosize {

struct PlotPoint {
    Duration time{};
    double value = 0;
};

struct Chart {
    std::string title;
    Axes::Unit unit;
    std::vector<PlotPoint> subject{};
    std::vector<PlotPoint> reference{};
};

inline constexpr std::string_view chart_style = R"(.subject { color: #2b7bd6 }
.reference { color: #d55e00 } polyline.reference { stroke-dasharray: 5 4 }
.legend i.reference { border-top-style: dashed }
.lead { color: var(--ink); font-size: 1.2em; margin: .6em 0 }
.better { color: #00875f } .worse { color: #d43a00 } .noise { color: var(--faint) }
pre { background: #8882; margin: .3em 0 0; padding: .4em .7em; white-space: pre-wrap }
details { margin-top: 1.5em } summary { cursor: pointer; color: var(--faint) }
)";

// Each line is a moving mean over a tenth of the span.  A chart of nothing but zeros gives "".
std::string render_chart(const Chart& chart, Duration span);

std::string render_chart_legend(std::string_view subject, std::string_view reference);

} // namespace autosize
