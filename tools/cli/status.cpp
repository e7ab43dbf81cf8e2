// SPDX-License-Identifier: GPL-2.0
#include "cli/status.h"

#include <algorithm>

#include <fmt/core.h>

#include "cli/survey.h"
#include "lib/text.h"

namespace autosize::cli {
namespace {

// "12 path, 3 idle"
std::string describe(const Tally& tally) {
    std::vector<std::pair<Reason, std::size_t>> entries(tally.begin(), tally.end());
    std::stable_sort(entries.begin(), entries.end(),
                     [](const auto& one, const auto& other) { return one.second > other.second; });
    std::vector<std::string> parts;
    parts.reserve(entries.size());
    for (const auto& [reason, count] : entries)
        parts.push_back(fmt::format("{} {}", count, to_string(reason)));
    return parts.empty() ? "-" : join(parts);
}

std::string render_pools(const RuleStatus& entry, const Style& style) {
    using enum Table::Align;
    Table table({{""},
                 {"POLICY"},
                 {"BUDGET", right},
                 {"CHARGED", right},
                 {"QUEUED", right},
                 {"WANTED", right},
                 {"LIMITED BY"}});
    for (const auto way : directions) {
        const auto& pool = entry.rule.pool[way];
        const bool derived = entry.rule.settings.budget[way] == Bytes{};
        table.add({to_string(way),
                   entry.rule.settings.policy[way],
                   (derived ? "auto " : "") + rounded_size(pool.budget),
                   rounded_size(pool.charged),
                   rounded_size(pool.queued),
                   rounded_size(pool.wanted),
                   {describe(entry.reasons[way]), pool.limited > 0 ? Tone::warning : Tone::plain}});
    }
    auto text = table.render(style, 2);
    for (const auto way : directions) {
        const auto& pool = entry.rule.pool[way];
        if (pool.limited > 0)
            text += style.line(fmt::format("  A {} budget holds back {}.", to_string(way),
                                           counted(pool.limited, "connection")),
                               Tone::warning);
    }
    return text;
}

std::string render_rule(const RuleStatus& entry, const Style& style) {
    const auto& rule = entry.rule;
    const auto& settings = rule.settings;
    if (!rule.enabled) {
        auto title = style.line(rule.name() + ": off", Tone::heading);
        if (rule.pool.send.sockets == 0 && rule.pool.recv.sockets == 0)
            return title;
        return title +
               style.line(fmt::format(
                   "  Its budgets still bind all rules: send {} of {}, recv {} of {}.",
                   rounded_size(rule.pool.send.charged), rounded_size(rule.pool.send.budget),
                   rounded_size(rule.pool.recv.charged), rounded_size(rule.pool.recv.budget)));
    }
    return style.line(fmt::format("{}: {}{}", rule.name(), counted(entry.connections, "connection"),
                                  settings.observe ? ", observed only" : ""),
                      Tone::heading) +
           style.line(fmt::format("  share {}, max-buf {}, app-buffers {}{}",
                                  to_string(settings.share), rounded_size(settings.max_buf),
                                  to_string(settings.app_buffers),
                                  rule.owner.empty() ? "" : ", set by " + rule.owner)) +
           render_pools(entry, style);
}

} // namespace

void Census::add(const Connection& connection) {
    ++total;
    if (!connection.managed())
        ++unmanaged[connection.buffer.send.reason];
    else
        ++(connection.observed ? observed : managed);
}

std::string Census::headline() const {
    const auto all = counted(total, "connection");
    if (managed > 0 && observed > 0)
        return fmt::format("Sizing {} and observing {} of {}.", managed, observed, all);
    if (observed > 0)
        return fmt::format("Observing {} of {}, and changing none.", observed, all);
    return total == 0 ? "There are no connections." : fmt::format("Sizing {} of {}.", managed, all);
}

Status take_status(Kernel& kernel) {
    Status status{.counters = kernel.counters()};
    std::map<CgroupId, std::size_t> positions;
    for (auto& rule : sorted_rules(kernel)) {
        positions[rule.cgroup.id] = status.rules.size();
        status.rules.push_back({std::move(rule)});
    }
    for (const auto& connection : kernel.connections(std::nullopt)) {
        status.census.add(connection);
        if (!connection.rule || !positions.contains(*connection.rule))
            continue;
        auto& entry = status.rules[positions[*connection.rule]];
        ++entry.connections;
        for (const auto way : directions)
            ++entry.reasons[way][connection.buffer[way].reason];
    }
    return status;
}

std::string render_status(const Status& status, const Style& style) {
    const auto& census = status.census;
    auto text = style.line(census.headline(), census.managed > 0 ? Tone::good : Tone::warning);
    if (!census.unmanaged.empty())
        text += style.line(fmt::format("Left alone: {}.", describe(census.unmanaged)));

    bool any_enabled = false;
    for (const auto& entry : status.rules) {
        text += '\n' + render_rule(entry, style);
        any_enabled = any_enabled || entry.rule.enabled;
    }
    if (!any_enabled)
        text += "\nNo rule is enabled.  To size one service, or the whole host:\n"
                "  sudo tcp-autosize enable NAME.service\n"
                "  sudo sysctl net.tcp_autosize.enable=1\n";
    return text;
}

Cell reason_cell(Reason reason) {
    switch (static_cast<std::uint32_t>(reason)) {
    case TCP_AUTOSIZE_REASON_BUDGET:
    case TCP_AUTOSIZE_REASON_CEILING:
    case TCP_AUTOSIZE_REASON_WSCALE:
    case TCP_AUTOSIZE_REASON_PRESSURE:
        return {to_string(reason), Tone::warning};
    default:
        return {to_string(reason), is_managed(reason) ? Tone::plain : Tone::faint};
    }
}

} // namespace autosize::cli
