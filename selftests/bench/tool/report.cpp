// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/tool/report.h"

#include <algorithm>
#include <functional>

#include <fmt/core.h>

#include "selftests/bench/tool/meter.h"

namespace bench {
namespace {

struct Column {
    const char* figure;
    const char* title;
    int decimals;
    bool shows_spread = false;
};

constexpr Column table_columns[] = {
    {"goodput_mbit", "Mbit/s", 1, true},
    {"memory_mib", "MiB", 1, true},
    {"send_mean_mib", "send", 1},
    {"send_peak_mib", "peak", 1},
    {"recv_mean_mib", "recv", 1},
    {"recv_peak_mib", "peak", 1},
    {"rtt_ms", "RTT ms", 1, true},
    {"jain", "Jain", 3},
    {"retransmissions", "retrans", 0},
    {"completion_ms", "done ms", 1, true},
    {"backlog_kb", "backlog kB", 0, true},
    {"dropped_kb", "dropped kB", 0, true},
    {"longest_wait_ms", "wait ms", 0, true},
    {"longest_gap_ms", "gap ms", 0, true},
    {"slowest_reply_ms", "reply ms", 1, true},
    {"latency_ms", "latency ms", 0, true},
    {"resets", "resets", 0},
    {"finished", "finished", 0, true},
};

constexpr Column trace_columns[] = {
    {"time_s", "s", 2},
    {"goodput_mbit", "Mbit/s", 1},
    {"rtt_ms", "RTT ms", 1},
    {"cwnd_kib", "cwnd", 0},
    {"snd_wnd_kib", "snd_wnd", 0},
    {"sndbuf_kib", "sndbuf", 0},
    {"send_queued_kib", "queued", 0},
    {"notsent_kib", "notsent", 0},
    {"rcv_ssthresh_kib", "rcv_ssthresh", 0},
    {"rcvbuf_kib", "rcvbuf", 0},
    {"recv_queued_kib", "queued", 0},
    {"retransmissions", "retrans", 0},
};

Summary summarize(const Case& result, const std::function<const Figures&(const Result&)>& pick) {
    std::map<std::string, std::vector<double>> series;
    for (const auto& run : result.runs)
        for (const auto& [name, value] : pick(run))
            series[name].push_back(value);

    Summary summary;
    for (const auto& [name, values] : series) {
        const auto [min, max] = std::minmax_element(values.begin(), values.end());
        if (values.size() == result.runs.size())
            summary[name] = {median(values), *min, *max};
    }
    return summary;
}

bool has_figure(const std::vector<Case>& cases, const std::string& figure) {
    for (const auto& result : cases)
        for (const auto& group : result.runs.front().groups)
            if (group.figures.contains(figure))
                return true;
    return false;
}

std::string format_cell(const Summary& summary, const Column& column, bool several_runs) {
    const auto found = summary.find(column.figure);
    if (found == summary.end())
        return "-";
    return format_spread(found->second, column.decimals, column.shows_spread && several_runs);
}

std::string format_harm(const Case& result) {
    std::string text;
    for (const auto& [name, spread] : summarize_counters(result))
        if (spread.max > 0)
            text += fmt::format(" {} {:.0f}", name, spread.max);
    if (text.empty())
        return text;
    return fmt::format("{}, {}, worst run:{}\n", result.scenario, result.variant, text);
}

std::string format_trace(const std::vector<Figures>& trace) {
    std::vector<Line> lines(1);
    for (const auto& column : trace_columns)
        lines[0].emplace_back(column.title);
    for (const auto& point : trace) {
        Line& line = lines.emplace_back();
        for (const auto& column : trace_columns)
            line.push_back(fmt::format("{:.{}f}", point.at(column.figure), column.decimals));
    }
    return align(lines, 0);
}

} // namespace

std::string align(const std::vector<Line>& lines, std::size_t labels) {
    std::vector<std::size_t> widths(lines.front().size());
    for (const auto& line : lines)
        for (std::size_t column = 0; column < line.size(); ++column)
            widths[column] = std::max(widths[column], line[column].size());

    std::string text;
    for (const auto& line : lines) {
        for (std::size_t column = 0; column < line.size(); ++column) {
            const std::string padding(widths[column] - line[column].size(), ' ');
            text += column == 0 ? "" : "  ";
            text += column < labels ? line[column] + padding : padding + line[column];
        }
        text += '\n';
    }
    return text;
}

Summary summarize_group(const Case& result, std::size_t group) {
    return summarize(
        result, [group](const Result& run) -> const Figures& { return run.groups[group].figures; });
}

Summary summarize_counters(const Case& result) {
    return summarize(result, [](const Result& run) -> const Figures& { return run.counters; });
}

const Case* find_case(const std::vector<Case>& cases, const std::string& scenario,
                      const std::string& variant) {
    for (const auto& result : cases)
        if (result.scenario == scenario && result.variant == variant)
            return &result;
    return nullptr;
}

std::optional<Spread> find_figure(const Case* result, const std::string& name) {
    if (result == nullptr)
        return std::nullopt;
    const auto& groups = result->runs.front().groups;
    for (std::size_t group = 0; group < groups.size(); ++group)
        for (const auto& [figure, spread] : summarize_group(*result, group))
            if (name == groups[group].name + "/" + figure)
                return spread;
    return std::nullopt;
}

std::string format_spread(const Spread& spread, int decimals, bool with_range) {
    if (with_range)
        return fmt::format("{1:.{0}f} ({2:.{0}f}-{3:.{0}f})", decimals, spread.median, spread.min,
                           spread.max);
    return fmt::format("{:.{}f}", spread.median, decimals);
}

std::string format_table(const std::vector<Case>& cases) {
    std::vector<Column> columns;
    std::copy_if(std::begin(table_columns), std::end(table_columns), std::back_inserter(columns),
                 [&cases](const Column& column) { return has_figure(cases, column.figure); });
    std::vector<Line> lines{{"scenario", "variant", "flows"}};
    const std::size_t labels = lines[0].size();
    for (const auto& column : columns)
        lines[0].emplace_back(column.title);

    std::string harm;
    for (const auto& result : cases) {
        const auto& groups = result.runs.front().groups;
        for (std::size_t group = 0; group < groups.size(); ++group) {
            const Summary summary = summarize_group(result, group);
            Line line{result.scenario, result.variant, groups[group].name};
            for (const auto& column : columns)
                line.push_back(format_cell(summary, column, result.runs.size() > 1));
            lines.push_back(std::move(line));
        }
        harm += format_harm(result);
    }
    return align(lines, labels) + (harm.empty() ? "" : "\n" + harm);
}

std::string format_traces(const std::vector<Case>& cases) {
    std::string text;
    for (const auto& result : cases)
        for (const auto& run : result.runs)
            for (const auto& group : run.groups)
                if (!group.trace.empty())
                    text += fmt::format("{}, {}, first flow of {} (sizes in KiB)\n{}\n",
                                        result.scenario, result.variant, group.name,
                                        format_trace(group.trace));
    return text;
}

} // namespace bench
