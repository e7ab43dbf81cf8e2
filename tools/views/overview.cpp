// SPDX-License-Identifier: GPL-2.0
#include "views/overview.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"

namespace autosize::cli {
namespace {

// One line of the screen is left for the prompt.
constexpr std::size_t screen_lines = 23;
constexpr std::size_t screen_width = 80;

bool is_total(const Rule& rule) {
    return rule.is_host() || rule.is_fleet();
}

// Of the rule's own connections; for a total, of all below it.
std::uint32_t held_back(const Rule& rule) {
    std::uint32_t count = 0;
    for (const auto way : directions) {
        const auto& pool = rule.pool[way];
        count += is_total(rule) ? pool.limited + pool.capped : pool.limited_here + pool.capped_here;
    }
    return rule.observes() ? 0 : count;
}

double fullness(const Pool& pool) {
    return pool.charged.kib() / std::max(pool.budget.kib(), 1.0);
}

auto urgency(const RuleStatus* entry) {
    const auto& rule = entry->rule;
    return std::tuple(rule.is_host(), rule.is_fleet(), held_back(rule),
                      std::max(fullness(rule.pool.send), fullness(rule.pool.recv)),
                      entry->connections);
}

Cell verdict_of(const Rule& rule) {
    if (rule.observes())
        return {"observing", Tone::faint};
    if (rule.enabled && rule.settings.policy == BothWays<std::string>{"off", "off"})
        return {"off", Tone::faint};
    const auto count = held_back(rule);
    return count > 0 ? Cell(std::to_string(count), Tone::warning) : Cell("-");
}

std::size_t lines_in(const std::string& text) {
    return static_cast<std::size_t>(std::ranges::count(text, '\n'));
}

// So many lines are kept for a text that the terminal may have to fold.
std::size_t folded_lines_in(const std::string& text) {
    std::size_t count = lines_in(text);
    for (const auto& line : split(text, '\n'))
        count += (line.size() - 1) / screen_width;
    return count;
}

} // namespace

std::string render_overview(const Status& status, const Style& style) {
    std::vector<const RuleStatus*> entries;
    entries.reserve(status.rules.size());
    for (const auto& entry : status.rules)
        entries.push_back(&entry);
    std::ranges::stable_sort(entries, std::greater(), urgency);

    const auto head = render_headlines(status, {style.colour}) + '\n';
    // The titles, and three lines after the table.
    const auto room = screen_lines - std::min(folded_lines_in(head) + 4, screen_lines / 2);
    const auto shown = std::min(entries.size(), room);

    using enum Table::Align;
    Table table({{"RULE", left, 20},
                 {"SOCKETS", right},
                 {"SEND BUDGET", right},
                 {"RECV BUDGET", right},
                 {"HELD BACK", right}});
    for (const auto* entry : std::span(entries).first(shown)) {
        const auto& rule = entry->rule;
        table.add({rule.title() + (is_total(rule) ? ", in all" : ""),
                   std::to_string(std::max(rule.pool.send.sockets, rule.pool.recv.sockets)),
                   use_of(rule.pool.send), use_of(rule.pool.recv), verdict_of(rule)});
    }

    auto text = head + table.render(style) + '\n';
    if (const auto rest = std::span(entries).subspan(shown); !rest.empty()) {
        const auto holding = std::ranges::count_if(
            rest, [](const auto* entry) { return held_back(entry->rule) > 0; });
        text += style.line(fmt::format("Not shown: {}, of which {} hold connections back.",
                                       counted(rest.size(), "more rule"), holding));
    }
    return text +
           style.line("For the details: tcp-autosize status --cgroup NAME, or --all", Tone::faint);
}

} // namespace autosize::cli
