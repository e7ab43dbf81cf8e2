// SPDX-License-Identifier: GPL-2.0
#include "cli/events.h"

#include <csignal>

#include <fmt/core.h>

#include "base/signals.h"
#include "base/text.h"
#include "cli/json.h"
#include "engine/listener.h"

namespace autosize::cli {
namespace {

std::string describe(const Event& event) {
    if (event.kind == Event::Kind::events_lost)
        return "they came faster than they were read";
    if (event.connection)
        return ends_of(*event.connection) + ": raise the budgets that 'tcp-autosize status' names";
    if (event.policy)
        return event.policy->name;
    if (!event.rule)
        return "";
    const auto& rule = *event.rule;
    if (event.direction) {
        const auto& pool = rule.pool[*event.direction];
        return fmt::format("{}: {} budget {}, wanted {}", rule.name(), to_string(*event.direction),
                           rounded_size(pool.budget), rounded_size(pool.wanted));
    }
    if (event.kind == Event::Kind::rule_deleted)
        return rule.name();

    auto facts = non_defaults(rule.settings);
    facts.insert(facts.begin(), rule.enabled ? "enabled" : "off");
    if (!rule.owner.empty())
        facts.push_back("set by " + rule.owner);
    return fmt::format("{}: {}", rule.name(), join(facts));
}

} // namespace

std::string render_event(const Event& event, WallTime time) {
    return Style().line(trim(fmt::format("{} {} {}", local_time(time, "%F %T"),
                                         to_string(event.kind), describe(event))));
}

void run_events(const EventsOptions& options, bool json) {
    const Signals signals{SIGINT, SIGTERM};
    Listener monitor;
    remark(monitor.module_loaded() || engine::is_loaded()
               ? "listening; Ctrl-C stops"
               : "listening, but the module is not loaded; "
                 "run 'sudo modprobe tcp_autosize'");
    std::size_t printed = 0;
    while (signals.wait(std::nullopt, {monitor.descriptor()}) == 0) {
        for (const auto& event : monitor.take()) {
            const auto now = std::chrono::system_clock::now();
            print(json ? to_json(event, now) : render_event(event, now));
            if (++printed == options.count)
                return;
        }
    }
}

} // namespace autosize::cli
