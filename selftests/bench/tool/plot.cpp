// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/tool/plot.h"

#include <algorithm>
#include <cmath>
#include <iterator>

#include <fmt/core.h>

namespace bench {
namespace {

// In pixels.
constexpr double left = 60;
constexpr double top = 40;
constexpr double plot_height = 280;
constexpr double bottom = top + plot_height;
constexpr double least_plot_width = 420;
constexpr double least_cluster_width = 90;
constexpr double least_bar_width = 10;
constexpr double legend_width = 170;
constexpr double line_height = 18;

// Paul Tol's schemes, which stay distinct for the colour-blind.
constexpr const char* colours[] = {"#4477aa", "#ee6677", "#228833", "#ccbb44",
                                   "#66ccee", "#aa3377", "#bbbbbb", "#332288",
                                   "#44aa99", "#999933", "#ee7733", "#882255"};

const char* colour(std::size_t series) {
    return colours[series % std::size(colours)];
}

std::string escaped(const std::string& text) {
    std::string result;
    for (const char letter : text)
        result += letter == '<' || letter == '>' || letter == '&'
                      ? fmt::format("&#{};", int{letter})
                      : std::string{letter};
    return result;
}

std::string label(double x, double y, const char* anchor, const std::string& text) {
    return fmt::format("<text x='{:.1f}' y='{:.1f}' text-anchor='{}'>{}</text>\n", x, y, anchor,
                       escaped(text));
}

std::string line(double x1, double y1, double x2, double y2, const char* stroke) {
    return fmt::format("<path d='M{:.1f} {:.1f}L{:.1f} {:.1f}' stroke='{}'/>\n", x1, y1, x2, y2,
                       stroke);
}

std::string box(double x, double y, double width, double height, const char* fill) {
    return fmt::format("<rect x='{:.1f}' y='{:.1f}' width='{:.1f}' height='{:.1f}' fill='{}'/>\n",
                       x, y, width, height, fill);
}

std::string ring(double x, double y) {
    return fmt::format("<circle cx='{:.1f}' cy='{:.1f}' r='3' fill='white' stroke='black'/>\n", x,
                       y);
}

// An axis from zero, in at most six steps of 1, 2 or 5 times a power of ten.
class Scale {
public:
    explicit Scale(double most) {
        most = most > 0 ? most : 1;
        const double power = std::pow(10, std::floor(std::log10(most / 6)));
        for (const double factor : {10, 5, 2, 1})
            if (factor * power * 6 >= most)
                step_ = factor * power;
        steps_ = static_cast<int>(std::ceil(most / step_));
    }

    double y(double value) const { return bottom - plot_height * value / (step_ * steps_); }

    double x(double value, double width) const { return left + width * value / (step_ * steps_); }

    std::string ticks(double width) const {
        std::string svg;
        for (int count = 0; count <= steps_; ++count)
            svg += label(x(step_ * count, width), bottom + line_height, "middle",
                         fmt::format("{:g}", step_ * count));
        return svg;
    }

    std::string grid(double width) const {
        std::string svg;
        for (int count = 0; count <= steps_; ++count) {
            const double value = step_ * count;
            svg += line(left, y(value), left + width, y(value), "#dddddd") +
                   label(left - 6, y(value) + 4, "end", fmt::format("{:g}", value));
        }
        return svg;
    }

private:
    double step_ = 1;
    int steps_ = 1;
};

// A whisker spans the runs, and a ring marks the paper's value.
std::string draw_cluster(const Cluster& cluster, const Scale& scale, double x, double width) {
    std::string svg = label(x + width / 2, bottom + line_height, "middle", cluster.label);
    const double bar_width = width / static_cast<double>(cluster.bars.size() + 1);
    for (std::size_t series = 0; series < cluster.bars.size(); ++series) {
        const auto& [ours, paper] = cluster.bars[series];
        const double middle = x + bar_width * static_cast<double>(series + 1);
        if (ours) {
            const double y = scale.y(ours->median);
            svg += box(middle - bar_width / 2, y, bar_width - 1, bottom - y, colour(series)) +
                   line(middle, scale.y(ours->min), middle, scale.y(ours->max), "black");
        }
        if (paper)
            svg += ring(middle, scale.y(*paper));
    }
    return svg;
}

std::string draw_key(double x, std::size_t series, const std::string& text) {
    const double y = top + line_height * static_cast<double>(series);
    return box(x, y, 12, 12, colour(series)) + label(x + 18, y + 10, "start", text);
}

std::string draw_legend(const Chart& chart, double x) {
    std::string svg;
    for (std::size_t series = 0; series < chart.series.size(); ++series)
        svg += draw_key(x, series, chart.series[series]);
    const double y = top + line_height * static_cast<double>(chart.series.size());
    for (const auto& cluster : chart.clusters)
        for (const auto& bar : cluster.bars)
            if (bar.paper)
                return svg + ring(x + 6, y + 6) + label(x + 18, y + 10, "start", "the paper");
    return svg;
}

std::string frame(const std::string& title, const std::string& axis, double width,
                  const std::string& content) {
    return fmt::format("<svg xmlns='http://www.w3.org/2000/svg' width='{:.0f}' height='{:.0f}' "
                       "font-family='sans-serif' font-size='12'>\n"
                       "<rect width='100%' height='100%' fill='white'/>\n",
                       left + width + legend_width, bottom + 3 * line_height) +
           label(left, top - line_height, "start", title) + content +
           label(left + width / 2, bottom + 2.2 * line_height, "middle", axis) + "</svg>\n";
}

Chart chart_figure(const std::vector<Case>& cases, const std::string& figure,
                   const std::string& title) {
    Chart chart{"scenarios-" + figure, title, "scenario", {}, {}};
    for (const auto& result : cases) {
        if (chart.clusters.empty() || chart.clusters.back().label != result.scenario)
            chart.clusters.push_back({result.scenario, {}});
        if (chart.clusters.size() == 1)
            chart.series.push_back(result.variant);
        // The last group is the only one, or the sum of all.
        const auto& group = result.runs.front().groups.back().name;
        chart.clusters.back().bars.push_back(
            {find_figure(&result, fmt::format("{}/{}", group, figure)), {}});
    }
    return chart;
}

} // namespace

std::vector<Chart> chart_scenarios(const std::vector<Case>& cases) {
    if (cases.empty())
        return {};
    return {chart_figure(cases, "goodput_mbit", "Goodput of all flows, Mbit/s"),
            chart_figure(cases, "memory_mib", "Mean queued memory, MiB"),
            chart_figure(cases, "rtt_ms", "Mean RTT, ms")};
}

std::string draw(const Chart& chart) {
    const auto clusters = static_cast<double>(chart.clusters.size());
    const double cluster_width =
        std::max({least_plot_width / clusters, least_cluster_width,
                  least_bar_width * static_cast<double>(chart.series.size() + 1)});
    const double width = cluster_width * clusters;
    double most = 0;
    for (const auto& cluster : chart.clusters)
        for (const auto& bar : cluster.bars)
            most = std::max({most, bar.ours ? bar.ours->max : 0, bar.paper.value_or(0)});
    const Scale scale(most);

    std::string svg = scale.grid(width);
    double x = left;
    for (const auto& cluster : chart.clusters) {
        svg += draw_cluster(cluster, scale, x, cluster_width);
        x += cluster_width;
    }
    return frame(chart.title, chart.axis, width, svg + draw_legend(chart, x + line_height));
}

std::string draw(const Graph& graph) {
    constexpr double width = least_plot_width;
    double longest = 0;
    double most = 0;
    for (const auto& curve : graph.curves) {
        for (const auto& [time, value] : curve.points) {
            longest = std::max(longest, time);
            most = std::max(most, value);
        }
    }
    const Scale across(longest);
    const Scale scale(most);

    std::string svg = scale.grid(width) + across.ticks(width);
    for (std::size_t index = 0; index < graph.curves.size(); ++index) {
        std::string points;
        for (const auto& [time, value] : graph.curves[index].points)
            points += fmt::format(" {:.0f},{:.0f}", across.x(time, width), scale.y(value));
        svg += fmt::format("<polyline fill='none' stroke='{}' stroke-width='1.5' points='{}'/>\n",
                           colour(index), points) +
               draw_key(left + width + line_height, index, graph.curves[index].label);
    }
    return frame(graph.title, "seconds", width, svg);
}

} // namespace bench
