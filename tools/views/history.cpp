// SPDX-License-Identifier: GPL-2.0
#include "views/history.h"

#include "base/text.h"

namespace autosize::cli {
namespace {

std::string cause_of(const HistoryEntry& entry) {
    if (!entry.limited_by.empty())
        return "the budget of " + entry.limited_by;
    const bool sending = entry.direction == "send";
    if (entry.action == "raised")
        return "the path needs more than the kernel gave";
    if (entry.action == "cut" && entry.reason == "reader")
        return "the program reads more slowly than data arrives";
    if (entry.action == "cut" && entry.reason == "path")
        return sending ? "the path or the peer takes no more" : "the path needs no more";
    return entry.reason == "pressure" ? "memory pressure" : "reason " + entry.reason;
}

std::string render_entry(const HistoryEntry& entry, const Style& style) {
    const bool mishap = entry.action == "stalled" || entry.action == "dropped";
    return style.line(fmt::format("{}  {} to {}  {}", local_time(entry.time, "%F %T"),
                                  to_string(entry.local), to_string(entry.remote), entry.cgroup)) +
           style.line(fmt::format("  {} {} {} (kernel {}): {}", entry.action, entry.direction,
                                  rounded_size(entry.size), rounded_size(entry.kernel_size),
                                  cause_of(entry)),
                      mishap                        ? Tone::bad
                      : entry.action == "held-back" ? Tone::warning
                                                    : Tone::plain);
}

} // namespace

std::string render_history(const History& history, WallTime since, bool is_kept,
                           const Style& style) {
    std::string text;
    for (const auto& entry : history.entries)
        text += render_entry(entry, style);
    if (text.empty())
        text = style.line("The history has nothing that matches.");
    if (history.begins && *history.begins > since)
        text += style.line(fmt::format("It begins at {}.", local_time(*history.begins, "%F %T")));
    if (history.left_out > 0)
        text += style.line(fmt::format("{} of this or other connections had to be left out.",
                                       counted(history.left_out, "action")),
                           Tone::warning);
    if (history.damaged_lines > 0)
        text += style.line(counted(history.damaged_lines, "line") + " of it cannot be read.",
                           Tone::warning);
    if (!is_kept)
        text +=
            style.line("tcp-autosized is not running, so nothing is being added.", Tone::warning);
    return text;
}

} // namespace autosize::cli
