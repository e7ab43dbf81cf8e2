// SPDX-License-Identifier: GPL-2.0
#include "assess/html.h"

#include <algorithm>
#include <cmath>

#include <fmt/core.h>

#include "assess/comparison.h"
#include "assess/report.h"
#include "base/text.h"
#include "output/chart.h"
#include "output/page.h"

namespace autosize::assess {
namespace {

constexpr std::size_t services_plotted = 20;

constexpr std::string_view own_style =
    R"(article { border-left: 4px solid #e69f00; margin: .9em 0; padding-left: 1em; max-width: 52em }
h3 { font-size: 1em; margin: 0 }
h3 code { margin-right: .6em; color: var(--faint) }
dl { display: grid; grid-template-columns: 5.5em minmax(0, 1fr); gap: .3em 0; margin: .4em 0 }
dt { color: var(--faint) } dd { margin: 0 }
)";

// By the keys of the measures.
constexpr std::array<std::tuple<std::string_view, const char*, Axes::Unit>, 4> charts{{
    {"send_bits_per_second", "Sent", Axes::Unit::rate},
    {"recv_bits_per_second", "Received", Axes::Unit::rate},
    {"rtt_us", "RTT", Axes::Unit::time},
    {"queued", "Queued memory", Axes::Unit::size},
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

std::vector<PlotPoint> course_of(const Service* service, const Measure& measure) {
    std::vector<PlotPoint> course;
    if (service != nullptr)
        for (const auto& point : service->points)
            if (!std::isnan(measure.at(point)))
                course.push_back({point.time, measure.at(point)});
    return course;
}

// A figure that never comes above the noise gets no plot.
std::string render_charts(const Pairing& pair, Duration span) {
    std::string figures;
    for (const auto& [key, title, unit] : charts) {
        const auto& measure = *std::ranges::find(measures(), key, &Measure::key);
        const Chart chart{title, unit, course_of(pair.now, measure),
                          course_of(pair.before, measure)};
        const auto matters = [&measure](const PlotPoint& point) {
            return point.value >= measure.least;
        };
        if (std::ranges::any_of(chart.subject, matters) ||
            std::ranges::any_of(chart.reference, matters))
            figures += render_chart(chart, span);
    }
    return figures;
}

std::string measure_table(const Pairing& pair, bool compared) {
    constexpr const char* cell = R"(<td class="number">)";
    std::string rows = compared ? R"(<tr><th><th class="number">Before<th class="number">Now)"
                                  R"(<th class="number">Change<th>)"
                                : "";
    for (const auto& measure : measures()) {
        const auto remark = measure.remark(pair.before, pair.now);
        rows += fmt::format("\n<tr{}><td>{}", remark.empty() ? "" : R"( class="noise")",
                            html_escaped(measure.label));
        if (compared)
            rows += cell + measure.show(pair.before);
        rows += cell + measure.show(pair.now);
        if (compared)
            rows += fmt::format("{}{}<td>{}", cell, measure.change(pair.before, pair.now), remark);
    }
    return fmt::format("<div class=\"index\"><table>{}</table></div>\n", rows);
}

std::string service_section(const Pairing& pair, bool compared, Duration span) {
    const auto& service = pair.latest();
    const auto figures = render_charts(pair, span);
    return fmt::format(
        "<section><h2>Traffic of <bdi>{}</bdi></h2>\n<p>{}{}</p>\n{}<div class=\"plots\">{}</div>{}"
        "</section>\n",
        html_escaped(title_of(service)), counted(service.connections, "connection"),
        service.sized_by_module ? ", sized by the module" : "", measure_table(pair, compared),
        figures, compared && !figures.empty() ? render_chart_legend("now", "before") : "");
}

std::string render_findings(const Assessment& assessment) {
    auto html = fmt::format("<p class=\"lead\">{}</p>\n", html_escaped(headline(assessment)));
    for (const auto& remark : assessment.unseen)
        html += fmt::format("<p>{}</p>\n", html_escaped(remark));
    for (const auto& chapter : chapters_of(assessment)) {
        html +=
            fmt::format("<section><h2>Findings: <bdi>{}</bdi></h2>\n", html_escaped(chapter.title));
        for (const auto* finding : chapter.findings)
            html += finding_article(*finding);
        html += "</section>\n";
    }
    return html;
}

std::string render_services(std::span<const Pairing> pairs, bool compared, Duration span) {
    std::string html;
    for (const auto& pair : pairs.first(std::min(pairs.size(), services_plotted)))
        html += service_section(pair, compared, span);
    if (pairs.size() > services_plotted)
        html += fmt::format("<p>These are the busiest {} of {} services. Use --cgroup to see "
                            "another.</p>\n",
                            services_plotted, pairs.size());
    return html;
}

// What has changed comes first, and the services in which nothing has are folded away.
std::string render_comparison(const Assessment& before, const Assessment& now,
                              std::vector<Pairing> pairs) {
    std::string html;
    for (const auto& sentence : describe_changes(before, now))
        html += fmt::format("<p class=\"lead\">{}</p>\n", html_escaped(sentence));
    html += fmt::format("<p>{}</p>\n", html_escaped(describe_baseline(before, now)));

    const auto span = std::max(now.duration, before.duration);
    const auto edge = std::stable_partition(pairs.begin(), pairs.end(), [](const Pairing& pair) {
        return !pair.before || !pair.now || !pair.changes().empty() ||
               pair.before->sized_by_module != pair.now->sized_by_module;
    });
    const std::span<const Pairing> rest(edge, pairs.end());
    html += render_services({pairs.begin(), edge}, true, span) + "<section>" +
            render_findings(now) + "</section>\n";
    if (!rest.empty())
        html += fmt::format("<details><summary>{} did not change</summary>\n{}</details>\n",
                            counted(rest.size(), "service"), render_services(rest, true, span));
    return html;
}

} // namespace

std::string render_html(const Assessment& assessment, const Assessment* before) {
    auto pairs = pair_services(before, assessment);
    std::erase_if(pairs, std::mem_fn(&Pairing::is_idle));
    return open_page("TCP assessment of " + assessment.host,
                     std::string(chart_style) + std::string(own_style)) +
           fmt::format("<p>{}, in {}.</p>\n", html_escaped(assessment.time),
                       counted(assessment.namespaces, "network namespace")) +
           (before ? render_comparison(*before, assessment, pairs)
                   : render_findings(assessment) +
                         render_services(pairs, false, assessment.duration)) +
           "</html>\n";
}

} // namespace autosize::assess
