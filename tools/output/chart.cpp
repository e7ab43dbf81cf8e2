// SPDX-License-Identifier: GPL-2.0
#include "output/chart.h"

#include <algorithm>

#include <fmt/core.h>

namespace autosize {
namespace {

std::vector<PlotPoint> smoothed(const std::vector<PlotPoint>& points, Duration reach) {
    std::vector<PlotPoint> means;
    auto first = points.begin();
    auto last = points.begin();
    double sum = 0;
    for (const auto& point : points) {
        for (; last != points.end() && last->time <= point.time + reach; ++last)
            sum += last->value;
        for (; first != last && first->time < point.time - reach; ++first)
            sum -= first->value;
        const auto count = std::max(static_cast<double>(last - first), 1.0);
        means.push_back({point.time, std::max(sum / count, 0.0)});
    }
    return means;
}

std::string polyline(const std::vector<PlotPoint>& points, const Axes& axes, const char* name) {
    std::string text;
    for (const auto& [time, value] : points)
        text +=
            fmt::format("{:.1f},{:.1f} ", axes.x(time), axes.y(static_cast<std::uint64_t>(value)));
    return points.empty() ? "" : fmt::format(R"(<polyline class="{}" points="{}"/>)", name, text);
}

} // namespace

std::string render_chart(const Chart& chart, Duration span) {
    const auto subject = smoothed(chart.subject, span / 20);
    const auto reference = smoothed(chart.reference, span / 20);
    double highest = 0;
    for (const auto* points : {&subject, &reference})
        for (const auto& point : *points)
            highest = std::max(highest, point.value);
    if (highest < 1)
        return "";
    const Axes axes(span, static_cast<std::uint64_t>(highest), chart.unit);
    return fmt::format(R"(<figure><figcaption><b>{0}</b></figcaption><svg viewBox="0 0 550 216" )"
                       R"(role="img" aria-label="{0} over time">{1}{2}{3}</svg></figure>)"
                       "\n",
                       chart.title, axes.render(208), polyline(reference, axes, "reference"),
                       polyline(subject, axes, "subject"));
}

std::string render_chart_legend(std::string_view subject, std::string_view reference) {
    return fmt::format(R"(<p class="legend"><span><i class="reference"></i>{}</span>)"
                       R"(<span><i class="subject"></i>{}</span>)"
                       "<small>Each line is a moving mean over a tenth of the time.</small></p>\n",
                       reference, subject);
}

} // namespace autosize
