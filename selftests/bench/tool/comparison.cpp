// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/tool/comparison.h"

#include <algorithm>
#include <cmath>

#include <fmt/core.h>

#include "base/text.h"

namespace bench {
namespace {

std::string format_verdicts(const std::vector<Verdict>& verdicts) {
    if (verdicts.empty())
        return "";
    std::vector<Line> lines{{"check", "series", "row", "measured", "must be", ""}};
    for (const auto& verdict : verdicts) {
        const char* unit = verdict.relative ? " x" : "";
        lines.push_back(
            {verdict.figure, verdict.series, verdict.row,
             fmt::format("{:.3f}{}", verdict.value, unit),
             fmt::format("{} {:g}{}", verdict.at_least ? ">=" : "<=", verdict.bound, unit),
             verdict.met             ? "met"
             : verdict.cause.empty() ? "MISSED"
                                     : "missed, as known"});
    }
    return "\n" + align(lines, 3);
}

// The column "snd_wnd_kib" of the series "drs" is labelled "drs: snd_wnd".
Curve trace_of(const std::vector<Case>& cases, const std::string& row, const std::string& line) {
    const auto parts = autosize::split(line, '/');
    const std::string& column = parts.at(2);
    Curve curve{parts[0] + ": " + column.substr(0, column.rfind('_')), {}};
    if (const Case* result = find_case(cases, row, parts[0]))
        for (const auto& group : result->runs.front().groups)
            for (const auto& sample : group.trace)
                if (group.name == parts[1] && sample.contains(column))
                    curve.points.emplace_back(sample.at("time_s"), sample.at(column));
    return curve;
}

} // namespace

// A series that is the best of others goes by the first readout.
const Case* Comparison::find(const Row& row, const std::string& label) const {
    const Case* best = find_case(cases_, row.label, label);
    const auto score = [this](const Case* result) {
        const auto spread = find_figure(result, experiment_->readouts.front().figure);
        return spread ? spread->median : -HUGE_VAL;
    };
    for (const auto& series : experiment_->series)
        if (series.label == label)
            for (const auto& other : series.best_of)
                if (const Case* result = find_case(cases_, row.label, other);
                    score(result) > score(best))
                    best = result;
    return best;
}

double Comparison::median(const Row& row, const std::string& label,
                          const std::string& figure) const {
    const auto spread = find_figure(find(row, label), figure);
    return spread ? spread->median : NAN;
}

std::optional<double> Comparison::paper(const Row& row, const Series& series,
                                        const Readout& readout) const {
    const auto found = row.paper.find(series.label);
    if (&readout != &experiment_->readouts.front() || found == row.paper.end())
        return std::nullopt;
    return found->second;
}

std::vector<Verdict> Comparison::verdicts() const {
    std::vector<Verdict> verdicts;
    for (const auto& check : experiment_->checks) {
        for (const auto& row : experiment_->rows) {
            if (!check.rows.empty() && std::ranges::count(check.rows, row.label) == 0)
                continue;
            double best = check.of.empty() ? 1 : NAN;
            for (const auto& label : check.of) {
                const double other = median(row, label, check.figure);
                best = check.at_least ? std::fmax(best, other) : std::fmin(best, other);
            }
            const double value = median(row, check.series, check.figure) / best;
            const double bound = experiment_->bound(check, row);
            verdicts.push_back(
                {row.label, check.series, check.figure, value, bound, check.at_least,
                 !check.of.empty(), check.at_least ? value >= bound : value <= bound, check.claim,
                 std::ranges::count(check.missed_in, row.label) > 0 ? check.cause : ""});
        }
    }
    return verdicts;
}

bool Comparison::is_explained() const {
    return std::ranges::all_of(
        verdicts(), [](const Verdict& verdict) { return verdict.met || !verdict.cause.empty(); });
}

// A line whose case was not run is left out.
std::vector<Graph> Comparison::graphs() const {
    std::vector<Graph> graphs;
    for (const auto& course : experiment_->courses) {
        Graph graph{experiment_->name + "-" + course.name, course.title, {}};
        for (const auto& line : course.lines)
            if (auto curve = trace_of(cases_, course.row, line); !curve.points.empty())
                graph.curves.push_back(std::move(curve));
        if (!graph.curves.empty())
            graphs.push_back(std::move(graph));
    }
    return graphs;
}

std::vector<Chart> Comparison::charts() const {
    std::vector<Chart> charts;
    for (const auto& readout : experiment_->readouts) {
        Chart& chart = charts.emplace_back();
        chart.name = experiment_->name + "-" + readout.figure;
        std::replace(chart.name.begin(), chart.name.end(), '/', '-');
        chart.title = experiment_->name + ": " + readout.title;
        chart.axis = experiment_->row_title;
        for (const auto& series : experiment_->series)
            chart.series.push_back(series.label);
        for (const auto& row : experiment_->rows) {
            auto& cluster = chart.clusters.emplace_back(Cluster{row.label, {}});
            for (const auto& series : experiment_->series)
                cluster.bars.push_back({find_figure(find(row, series.label), readout.figure),
                                        paper(row, series, readout)});
        }
    }
    return charts;
}

std::string Comparison::format_readout(const Readout& readout) const {
    std::vector<Line> lines{{experiment_->row_title}};
    for (const auto& series : experiment_->series)
        lines[0].push_back(series.label);
    std::string legend;
    for (const auto& row : experiment_->rows) {
        Line& line = lines.emplace_back(Line{row.label});
        for (const auto& series : experiment_->series) {
            const auto spread = find_figure(find(row, series.label), readout.figure);
            line.push_back(
                spread ? format_spread(*spread, readout.decimals, experiment_->repeats > 1) : "-");
            if (const auto theirs = paper(row, series, readout)) {
                line.back() += fmt::format(" [{:.{}f}]", *theirs, readout.decimals);
                legend = " [the paper's]";
            }
        }
    }
    return fmt::format("\n{}{}\n{}", readout.title, legend, align(lines, 1));
}

std::string Comparison::format() const {
    auto text = fmt::format("{}: {}\n", experiment_->name, experiment_->description);
    if (!experiment_->paper.empty())
        text += fmt::format("The paper: {}\n", experiment_->paper);
    for (const auto& readout : experiment_->readouts)
        text += format_readout(readout);
    return text + format_verdicts(verdicts());
}

} // namespace bench
