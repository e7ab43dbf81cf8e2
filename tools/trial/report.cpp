// SPDX-License-Identifier: GPL-2.0
#include "trial/report.h"

#include <sstream>

#include <fmt/core.h>
#include <toml++/toml.h>

#include "base/text.h"

namespace autosize::trial {
namespace {

using namespace experiment;

// "queued memory -96%" for each difference that was judged so.
std::string changes(const Result& result, Judgement judgement) {
    std::vector<std::string> parts;
    for (const auto& difference : result.differences)
        if (difference.judgement == judgement && difference.interval)
            parts.push_back(
                fmt::format("{} {}", definition_of(difference.measure).label,
                            spell_change(difference.measure, difference.interval->estimate)));
    return join(parts);
}

Settings kept_settings(const Result& result) {
    auto settings = result.settings;
    settings.sample = TCP_AUTOSIZE_LOTS;
    return settings;
}

std::string in_toml(const std::string& text) {
    std::ostringstream out;
    out << toml::toml_formatter(toml::value(text), toml::format_flags::none);
    return out.str();
}

// The config takes a glob.
std::string as_glob(const std::string& path) {
    std::string glob;
    for (const char character : path)
        glob += std::string_view("*?[").find(character) == std::string_view::npos
                    ? std::string(1, character)
                    : fmt::format("[{}]", character);
    return glob;
}

std::string value_of(const Setting& setting, const Settings& settings) {
    auto text = setting.show(settings);
    if (setting.kind == Setting::Kind::flag)
        return text;
    if (setting.kind != Setting::Kind::list)
        return in_toml(text);
    auto items = split(text, ',');
    for (auto& item : items)
        item = in_toml(item);
    return fmt::format("[{}]", join(items));
}

Tone tone_of(Judgement judgement) {
    if (judgement == Judgement::better)
        return Tone::good;
    return judgement == Judgement::worse ? Tone::bad : Tone::faint;
}

std::string render_differences(const Result& result, const Style& style) {
    using enum Table::Align;
    Table table({{""}, {"SIZED", right}, {"CONTROL", right}, {"CHANGE", right}, {""}});
    for (const auto& difference : result.differences) {
        const auto& definition = definition_of(difference.measure);
        const auto& [count, typical] = std::pair(difference.count, difference.typical);
        if (count.sized + count.control == 0)
            continue;
        const auto& interval = difference.interval;
        table.add({definition.label,
                   count.sized > 0 ? spell_typical(difference.measure, typical.sized) : "-",
                   count.control > 0 ? spell_typical(difference.measure, typical.control) : "-",
                   interval ? spell_change(difference.measure, interval->estimate) : "",
                   {describe(difference.judgement), tone_of(difference.judgement)}});
        if (interval && interval->low != interval->high)
            table.add({{"  from " + spell_interval(difference), Tone::faint}, "", "", "", ""});
    }
    return table.render(style, 2);
}

} // namespace

std::string headline(const Result& result) {
    const auto gains = changes(result, Judgement::better);
    const auto losses = changes(result, Judgement::worse);
    switch (result.verdict) {
    case Verdict::better:
        return fmt::format("Better: {}.", gains);
    case Verdict::worse:
        return fmt::format("Worse: {}.", losses);
    case Verdict::mixed:
        return fmt::format("Mixed: {}; but {}.", gains, losses);
    case Verdict::same:
        return "The same: no difference that matters stands out from the noise.";
    default:
        return "Too few connections to tell.";
    }
}

std::string describe_trial(const Result& result) {
    const auto settings = non_defaults(kept_settings(result));
    return fmt::format("For {}, {} had a rule with {}. It sized {}, of which {} were busy. The "
                       "kernel kept {} as a control group, of which {} were busy. The first {} "
                       "are not counted.",
                       to_string(result.duration), result.cgroup.path,
                       settings.empty() ? "the defaults" : join(settings),
                       counted(result.connections.sized, "connection"), result.busy.sized,
                       result.connections.control, result.busy.control, to_string(result.warm_up));
}

std::string advice(const Result& result) {
    switch (result.verdict) {
    case Verdict::better:
        return "To keep the rule, add this to /etc/tcp-autosize/config.toml and reload "
               "tcp-autosized:";
    case Verdict::worse:
        return "Do not keep this rule as it is. In the daemon's config it would read:";
    case Verdict::too_few:
        return "A trial needs six busy connections, and two in each group. Run it for longer, or "
               "when the service is busier. For a single transfer, compare 'tcp-autosize assess "
               "--save' before the rule with 'assess --compare' under it. The rule would read:";
    default:
        return "To keep the rule all the same, add this to /etc/tcp-autosize/config.toml and "
               "reload tcp-autosized:";
    }
}

std::string config_lines(const Result& result) {
    const auto settings = kept_settings(result);
    auto text = fmt::format("[[rule]]\ncgroup = {}\n", in_toml(as_glob(result.cgroup.path)));
    for (const auto& setting : all_settings())
        if (setting.show(settings) != setting.show({}))
            text += fmt::format("{} = {}\n", setting.key, value_of(setting, settings));
    return text + "guard = true\n";
}

std::string describe(Judgement judgement) {
    constexpr std::array words{"too few",    "within noise", "too small", "side effect",
                               "only moved", "better",       "worse"};
    return words.at(static_cast<std::size_t>(judgement));
}

std::string render_progress(const Slot& slot, Duration duration) {
    const auto of = [&slot](const Progress& group) {
        return fmt::format("{} at {}", group.connections, to_string(group.moved / slot.length));
    };
    return fmt::format("{:.0f} of {:.0f} s: sized {}, control {}", Seconds(slot.end).count(),
                       Seconds(duration).count(), of(slot.progress.sized),
                       of(slot.progress.control));
}

std::string render_report(const Result& result, const Style& style) {
    const auto tone = result.verdict == Verdict::better  ? Tone::good
                      : result.verdict == Verdict::worse ? Tone::bad
                                                         : Tone::heading;
    auto text = style.paragraph("", headline(result), tone) + '\n' +
                style.paragraph("", describe_trial(result));
    if (result.connections.sized + result.connections.control > 0)
        text += '\n' + render_differences(result, style) + '\n' +
                style.paragraph("", fmt::format("The figures are those of a typical connection, "
                                                "and each range has {}% confidence.",
                                                100 * (1 - trial_risk)));
    for (const auto& caveat : result.caveats)
        text += style.paragraph("", caveat);
    text += '\n' + style.paragraph("", advice(result)) + '\n';
    for (const auto& line : split(config_lines(result), '\n'))
        text += style.line("  " + line, Tone::heading);
    return text;
}

} // namespace autosize::trial
