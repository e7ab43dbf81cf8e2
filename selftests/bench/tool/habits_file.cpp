// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/tool/habits_file.h"

namespace bench {
namespace {

constexpr Bytes largest_read{256 << 10};
// Each takes two threads.
constexpr std::size_t most_programs = 1000;

Waiting parse_waiting(std::string_view text) {
    if (text != "block" && text != "poll" && text != "none")
        throw std::invalid_argument(fmt::format("'{}' is not one of block, poll, none", text));
    return text == "block" ? Waiting::block : text == "poll" ? Waiting::poll : Waiting::none;
}

Answer parse_answer(std::string_view text) {
    if (text != "none" && text != "byte" && text != "echo")
        throw std::invalid_argument(fmt::format("'{}' is not one of none, byte, echo", text));
    return text == "none" ? Answer::none : text == "byte" ? Answer::byte : Answer::echo;
}

Phase read_phase(const toml::node& node, Answer answer) {
    const Table table(node, {"size", "count", "every", "rest", "wait", "give_up"});
    Phase phase;
    phase.size = table.require("size", parse_bytes);
    phase.count = table.number<std::uint32_t>("count", 1);
    phase.every = table.get("every", parse_duration);
    phase.rest = table.get("rest", parse_duration).value_or(Duration{});
    phase.waiting = table.get("wait", parse_waiting).value_or(phase.waiting);
    phase.give_up = table.get("give_up", parse_duration);

    if (phase.size == Bytes{} || phase.count == 0 || phase.every == Duration{})
        reject(node.source(), "'size', 'count' and 'every' must be above zero");
    if (phase.every && (phase.give_up || phase.rest > Duration{}))
        reject(node.source(), "'every' goes with neither 'rest' nor 'give_up'");
    if (phase.give_up && phase.waiting == Waiting::block)
        reject(node.source(), "a writer that blocks cannot give up");
    if (answer != Answer::none && (phase.every || phase.give_up))
        reject(node.source(), "a writer that awaits answers takes neither 'every' nor 'give_up'");
    return phase;
}

} // namespace

Habits read_habits(const toml::node& node) {
    const Table table(node, {"name", "path", "cc", "writes", "answer", "work_rate", "read_size",
                             "read_every", "read_pause", "read_portion", "count", "send_timeout"});
    Habits habits;
    habits.name = table.require("name", verbatim);
    habits.path = table.number<std::uint32_t>("path", 0);
    habits.count = table.number<std::uint32_t>("count", 1);
    habits.send_timeout = table.get("send_timeout", parse_duration);
    habits.congestion_control = table.get("cc", verbatim).value_or(habits.congestion_control);
    habits.answer = table.get("answer", parse_answer).value_or(habits.answer);
    for (const auto* phase : table.list("writes"))
        habits.phases.push_back(read_phase(*phase, habits.answer));
    habits.work_rate = table.get("work_rate", parse_rate);
    habits.read_size = table.get("read_size", parse_bytes).value_or(habits.read_size);
    habits.read_every = table.get("read_every", parse_duration);
    habits.read_portion = table.get("read_portion", parse_bytes);
    habits.read_pause = interval_of(table.find("read_pause"));

    if (habits.phases.empty())
        reject(node.source(), "a program needs 'writes'");
    if (habits.count == 0 || habits.count > most_programs)
        reject(node.source(), fmt::format("'count' must be from 1 to {}", most_programs));
    if (habits.send_timeout && habits.answer != Answer::none)
        reject(node.source(), "a writer that awaits answers takes no 'send_timeout'");
    if (habits.read_portion && (habits.read_portion == Bytes{} || !habits.read_every))
        reject(node.source(), "'read_portion' must be above zero, and needs 'read_every'");
    if (habits.work_rate == Rate{})
        reject(node.source(), "'work_rate' must be above zero");
    if (habits.read_size == Bytes{} || habits.read_size > largest_read)
        reject(node.source(), "'read_size' must be from 1 byte to 256 KiB");
    return habits;
}

} // namespace bench
