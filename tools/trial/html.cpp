// SPDX-License-Identifier: GPL-2.0
#include <fmt/core.h>

#include "base/text.h"
#include "output/chart.h"
#include "output/page.h"
#include "trial/report.h"

namespace autosize::trial {
namespace {

using namespace experiment;

std::string row_of(const Difference& difference) {
    const auto& definition = definition_of(difference.measure);
    const auto& [count, typical] = std::pair(difference.count, difference.typical);
    if (count.sized + count.control == 0)
        return "";
    const auto judgement = difference.judgement;
    const auto& interval = difference.interval;
    return fmt::format(
        R"(<tr class="{0}"><td>{2}{1}{3}{1}{4}{1}{5}<td>{6}<td>{7})"
        "\n",
        judgement == Judgement::better || judgement == Judgement::worse ? to_string(judgement)
                                                                        : "noise",
        R"(<td class="number">)", html_escaped(definition.label),
        count.sized > 0 ? html_escaped(spell_typical(difference.measure, typical.sized)) : "-",
        count.control > 0 ? html_escaped(spell_typical(difference.measure, typical.control)) : "-",
        interval ? spell_change(difference.measure, interval->estimate) : "",
        interval && interval->low != interval->high ? spell_interval(difference) : "",
        describe(judgement));
}

std::string chart_of(const Result& result, Chart chart,
                     double (*value)(const Progress&, Duration length)) {
    for (const auto& slot : result.slots) {
        const auto add = [&](std::vector<PlotPoint>& points, const Progress& group) {
            if (group.connections > 0)
                points.push_back(
                    {slot.end, value(group, slot.length) / static_cast<double>(group.connections)});
        };
        add(chart.subject, slot.progress.sized);
        add(chart.reference, slot.progress.control);
    }
    return render_chart(chart, result.duration);
}

double rate_of(const Progress& group, Duration length) {
    return static_cast<double>((group.moved / length).bits_per_second);
}

double memory_of(const Progress& group, Duration /*length*/) {
    return static_cast<double>(group.queued.count);
}

} // namespace

std::string render_html(const Result& result) {
    std::string rows;
    for (const auto& difference : result.differences)
        rows += row_of(difference);
    auto page =
        open_page(fmt::format("Trial of {} on {}", result.cgroup.path, result.host), chart_style) +
        fmt::format("<p class=\"lead {}\">{}</p>\n<p>{} It began at {}.</p>\n",
                    to_string(result.verdict), html_escaped(headline(result)),
                    html_escaped(describe_trial(result)), html_escaped(result.time));
    if (!rows.empty())
        page += fmt::format(
            R"(<div class="index"><table><tr><th>A typical connection<th class="number">Sized)"
            R"(<th class="number">Control<th class="number">Change<th>With {}% confidence<th>)"
            "\n{}</table></div>\n<div class=\"plots\">{}{}</div>{}",
            100 * (1 - trial_risk), rows,
            chart_of(result, {"Goodput of a connection", Axes::Unit::rate}, rate_of),
            chart_of(result, {"Queued memory of a connection", Axes::Unit::size}, memory_of),
            render_chart_legend("sized", "control"));
    page += fmt::format("<section><h2>The rule</h2>\n<p>{}</p>\n<pre>{}</pre></section>\n"
                        "<section><h2>What to keep in mind</h2>\n",
                        html_escaped(advice(result)), [&result] {
                            std::string lines;
                            for (const auto& line : split(config_lines(result), '\n'))
                                lines += html_escaped(line) + '\n';
                            return lines;
                        }());
    for (const auto& caveat : result.caveats)
        page += fmt::format("<p>{}</p>\n", html_escaped(caveat));
    return page + "</section>\n</html>\n";
}

} // namespace autosize::trial
