// SPDX-License-Identifier: GPL-2.0
#include "assess/html.h"

#include <algorithm>

#include <fmt/core.h>

#include "assess/comparison.h"
#include "assess/report.h"
#include "cli/axes.h"
#include "cli/page.h"
#include "lib/text.h"

namespace autosize::assess {
namespace {

using cli::Axes;

constexpr std::size_t services_plotted = 20;

constexpr std::string_view own_style = R"(.lead { color: var(--ink); font-size: 1.1em }
article { border-left: 4px solid #e69f00; margin: .9em 0; padding-left: 1em; max-width: 52em }
h3 { font-size: 1em; margin: 0 }
h3 code { margin-right: .6em; color: var(--faint) }
dl { display: grid; grid-template-columns: 5.5em minmax(0, 1fr); gap: .3em 0; margin: .4em 0 }
dt { color: var(--faint) } dd { margin: 0 }
pre { background: #8882; margin: .3em 0 0; padding: .4em .7em; white-space: pre-wrap }
.now { color: #2b7bd6 } .before { color: #d55e00 }
polyline.before { stroke-dasharray: 5 4 } .legend i.before { border-top-style: dashed }
)";

struct Chart {
    const char* title;
    Axes::Unit unit;
    std::uint64_t (*value)(const Point&);
};

constexpr std::array<Chart, 4> charts{{
    {"Sent", Axes::Unit::rate, [](const Point& point) { return point.rate.send.bits_per_second; }},
    {"Received", Axes::Unit::rate,
     [](const Point& point) { return point.rate.recv.bits_per_second; }},
    {"RTT", Axes::Unit::time,
     [](const Point& point) { return static_cast<std::uint64_t>(point.rtt.count()); }},
    {"Queued memory", Axes::Unit::size, [](const Point& point) { return point.queued.count; }},
}};

std::string finding_article(const Finding& finding) {
    auto html =
        fmt::format("<article><h3><code>{}</code>{}</h3>\n<dl><dt>Evidence<dd>{}\n<dt>Gain<dd>{}\n",
                    to_string(finding.kind), html_escaped(finding.problem),
                    html_escaped(finding.evidence), html_escaped(finding.gain));
    for (const auto& remedy : finding.remedies) {
        html += fmt::format("<dt>{}<dd>{}", &remedy == &finding.remedies.front() ? "Fix" : "Or",
                            html_escaped(remedy.advice));
        std::string commands;
        for (const auto& command : remedy.commands)
            commands += html_escaped(command) + '\n';
        html += commands.empty() ? "\n" : fmt::format("<pre>{}</pre>\n", commands);
    }
    return html + "</dl></article>\n";
}

std::string trace_of(const Service* service, const Chart& chart, const Axes& axes,
                     const char* name) {
    if (service == nullptr)
        return "";
    std::string points;
    for (const auto& point : service->points)
        // While no data moves, there is no RTT.
        if (chart.unit != Axes::Unit::time || chart.value(point) > 0)
            points += fmt::format("{:.1f},{:.1f} ", axes.x(point.time), axes.y(chart.value(point)));
    return fmt::format(R"(<polyline class="{}" points="{}"/>)", name, points);
}

std::string chart_figure(const Pairing& pair, const Chart& chart, Duration span) {
    std::uint64_t highest = 0;
    for (const auto* service : {pair.before, pair.now})
        if (service != nullptr)
            for (const auto& point : service->points)
                highest = std::max(highest, chart.value(point));
    if (highest == 0)
        return "";
    const Axes axes(span, highest, chart.unit);
    return fmt::format(R"(<figure><figcaption><b>{0}</b></figcaption><svg viewBox="0 0 550 216" )"
                       R"(role="img" aria-label="{0} over time">{1}{2}{3}</svg></figure>)"
                       "\n",
                       chart.title, axes.render(208), trace_of(pair.before, chart, axes, "before"),
                       trace_of(pair.now, chart, axes, "now"));
}

std::string measure_table(const Pairing& pair, bool compared) {
    constexpr const char* cell = R"(<td class="number">)";
    std::string rows = compared ? R"(<tr><th><th class="number">Before<th class="number">Now)"
                                  R"(<th class="number">Change)"
                                : "";
    for (const auto& measure : measures()) {
        rows += fmt::format("\n<tr><td>{}", html_escaped(measure.label));
        if (compared)
            rows += cell + measure.show(pair.before);
        rows += cell + measure.show(pair.now);
        if (compared)
            rows += cell + measure.change(pair.before, pair.now);
    }
    return fmt::format("<div class=\"index\"><table>{}</table></div>\n", rows);
}

std::string service_section(const Pairing& pair, bool compared, Duration span) {
    const auto& service = pair.latest();
    std::string figures;
    for (const auto& chart : charts)
        figures += chart_figure(pair, chart, span);
    return fmt::format(
        "<section><h2>Traffic of <bdi>{}</bdi></h2>\n<p>{}{}</p>\n{}<div class=\"plots\">{}</div>{}"
        "</section>\n",
        html_escaped(title_of(service)), counted(service.connections, "connection"),
        service.sized_by_module ? ", sized by the module" : "", measure_table(pair, compared),
        figures,
        compared ? R"(<p class="legend"><span><i class="before"></i>before</span>)"
                   R"(<span><i class="now"></i>now</span></p>)"
                 : "");
}

} // namespace

std::string render_html(const Assessment& assessment, const Assessment* before) {
    auto page =
        cli::open_page("TCP assessment of " + assessment.host, own_style) +
        fmt::format("<p>{}, in {}.</p>\n<p class=\"lead\">{}</p>\n", html_escaped(assessment.time),
                    counted(assessment.namespaces, "network namespace"),
                    html_escaped(headline(assessment)));
    auto remarks = assessment.unseen;
    if (before != nullptr)
        remarks.push_back(describe_baseline(*before, assessment));
    for (const auto& remark : remarks)
        page += fmt::format("<p>{}</p>\n", html_escaped(remark));

    for (const auto& chapter : chapters_of(assessment)) {
        page +=
            fmt::format("<section><h2>Findings: <bdi>{}</bdi></h2>\n", html_escaped(chapter.title));
        for (const auto* finding : chapter.findings)
            page += finding_article(*finding);
        page += "</section>\n";
    }

    auto pairs = pair_services(before, assessment);
    std::erase_if(pairs, std::mem_fn(&Pairing::is_idle));
    const auto span = std::max(assessment.duration, before ? before->duration : Duration{});
    for (const auto& pair : std::span(pairs).first(std::min(pairs.size(), services_plotted)))
        page += service_section(pair, before != nullptr, span);
    if (pairs.size() > services_plotted)
        page += fmt::format("<p>These are the busiest {} of {} services. Use --cgroup to see "
                            "another.</p>\n",
                            services_plotted, pairs.size());
    return page + "</html>\n";
}

} // namespace autosize::assess
