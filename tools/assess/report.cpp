// SPDX-License-Identifier: GPL-2.0
#include "assess/report.h"

#include <algorithm>
#include <map>
#include <utility>

#include <fmt/core.h>

#include "assess/comparison.h"
#include "base/text.h"

namespace autosize::assess {
namespace {

constexpr std::size_t label_width = 14;

std::string labelled(std::string_view label, std::string_view text, const Style& style) {
    return style.paragraph(fmt::format("    {:<{}}", label, label_width - 4), text);
}

std::string render_finding(const Finding& finding, const Style& style) {
    auto text =
        style.paragraph("  ", fmt::format("{}: {}", to_string(finding.kind), finding.problem),
                        Tone::warning) +
        labelled("Evidence", finding.evidence, style) + labelled("Gain", finding.gain, style);
    for (const auto& remedy : finding.remedies) {
        text += labelled(&remedy == &finding.remedies.front() ? "Fix" : "Or", remedy.advice, style);
        for (const auto& command : remedy.commands)
            text += style.line(std::string(label_width + 2, ' ') + command, Tone::heading);
    }
    return text;
}

std::string render_pairing(const Pairing& pair, const Style& style) {
    using enum Table::Align;
    Table table({{""}, {"BEFORE", right}, {"NOW", right}, {"CHANGE", right}, {""}});
    const auto count = [](const Service* service) {
        return service ? std::to_string(service->connections) : "-";
    };
    table.add({"connections", count(pair.before), count(pair.now), "", ""});
    for (const auto& measure : measures())
        table.add({measure.label,
                   measure.show(pair.before),
                   measure.show(pair.now),
                   measure.change(pair.before, pair.now),
                   {measure.remark(pair.before, pair.now), Tone::faint}});
    return '\n' + style.line(title_of(pair.latest()), Tone::heading) + table.render(style, 2);
}

std::string render_comparison(const Assessment& before, const Assessment& now, const Style& style) {
    std::string tables;
    for (const auto& pair : pair_services(&before, now))
        if (!pair.is_idle())
            tables += render_pairing(pair, style);
    return '\n' + style.paragraph("", describe_baseline(before, now)) +
           (tables.empty() ? style.line("No service was busy either time.") : tables);
}

} // namespace

std::string headline(const Assessment& assessment) {
    const auto where = assessment.cgroup ? " in " + *assessment.cgroup : "";
    const auto time = to_string(assessment.duration);
    const auto watched =
        fmt::format("{}{} over {}", counted(assessment.connections, "connection"), where, time);
    if (!assessment.findings.empty())
        return fmt::format("{}, from {}.", counted(assessment.findings.size(), "finding"), watched);
    if (assessment.connections == 0)
        return fmt::format("Nothing to gain: there was no connection{} over {}, loopback aside.",
                           where, time);
    if (std::ranges::any_of(assessment.services, &Service::sized_by_module))
        return fmt::format("Nothing more to gain for {}; 'tcp-autosize status' shows what the "
                           "module holds back.",
                           watched);
    return fmt::format("Nothing to gain: buffers cost no speed or memory in {}.", watched);
}

std::string describe_baseline(const Assessment& before, const Assessment& now) {
    auto text = fmt::format("Before is the assessment of {}, over {}.", before.time,
                            to_string(before.duration));
    if (before.host != now.host)
        text += fmt::format(" It was made on another host, {}.", before.host);
    if (before.cgroup && before.cgroup != now.cgroup)
        text += fmt::format(" It covered only {}.", *before.cgroup);
    return text + " A change in the load shows here too.";
}

std::vector<Chapter> chapters_of(const Assessment& assessment) {
    std::map<std::string, std::string> titles;
    for (const auto& service : assessment.services)
        titles[service.name] = title_of(service);
    std::vector<Chapter> chapters;
    for (const auto& finding : assessment.findings) {
        const auto name = finding.service.value_or("The host");
        const auto& title =
            titles.try_emplace(name, finding.container ? finding.container->title() : name)
                .first->second;
        auto chapter = std::ranges::find(chapters, title, &Chapter::title);
        if (chapter == chapters.end())
            chapter = chapters.insert(chapter, {title});
        chapter->findings.push_back(&finding);
    }
    return chapters;
}

std::string render_report(const Assessment& assessment, const Assessment* before,
                          const Style& style) {
    std::string text;
    if (before != nullptr) {
        for (const auto& sentence : describe_changes(*before, assessment))
            text += style.paragraph("", sentence, Tone::heading);
        text += '\n';
    }
    text +=
        style.line(headline(assessment), assessment.findings.empty() ? Tone::good : Tone::plain);
    for (const auto& sentence : assessment.unseen)
        text += style.paragraph("", sentence, Tone::warning);
    for (const auto& chapter : chapters_of(assessment)) {
        text += '\n' + style.line(chapter.title, Tone::heading);
        for (const auto* finding : chapter.findings)
            text += render_finding(*finding, style);
    }
    return before ? text + render_comparison(*before, assessment, style) : text;
}

} // namespace autosize::assess
