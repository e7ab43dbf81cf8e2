// SPDX-License-Identifier: GPL-2.0
#include "daemon/historian.h"

#include "daemon/log.h"

namespace autosize::daemon {
namespace {

using namespace std::chrono_literals;

constexpr Duration write_again_after = 10s;
// Reading the tree is slow on a large host, and a cgroup that has gone is never found.
constexpr Duration paths_fresh_for = 50ms;

} // namespace

void Historian::keep(std::optional<Bytes> limit) {
    writer_.reset();
    retry_at_ = {};
    if (!limit)
        return actions_.reset();
    limit_ = *limit;
    if (!actions_) {
        actions_.emplace(TCP_AUTOSIZE_MCGRP_HISTORY);
        socket_drops_ = 0;
        module_count_ = module_count();
    }
    write([](HistoryWriter&) {});
}

void Historian::write(const std::function<void(HistoryWriter&)>& action) {
    try {
        if (!writer_ && Clock::now() >= retry_at_)
            writer_.emplace(limit_);
        if (writer_)
            action(*writer_);
    } catch (const Error& error) {
        writer_.reset();
        retry_at_ = Clock::now() + write_again_after;
        if (std::exchange(failure_, error.what()) != error.what())
            log(Level::warning, "the history is not being kept: " + failure_);
    }
}

std::string Historian::name_of(CgroupId cgroup) {
    if (cgroup == host_id || cgroup == fleet_id)
        return cgroup == host_id ? Rule{}.name() : fleet_name;
    if (const auto began = Clock::now(); !paths_.contains(cgroup) && began >= paths_stale_at_) {
        paths_ = cgroups_.paths();
        paths_stale_at_ =
            Clock::now() + std::max<Clock::duration>(paths_fresh_for, (Clock::now() - began) * 50);
    }
    const auto found = paths_.find(cgroup);
    return found == paths_.end() ? fmt::format("cgroup-{}", static_cast<std::uint64_t>(cgroup))
                                 : found->second;
}

HistoryEntry Historian::entry_of(const Connection& connection, const Action& action,
                                 WallTime time) {
    const auto& buffer = connection.buffer[action.direction];
    return {.time = time,
            .action = to_string(action.kind),
            .direction = to_string(action.direction),
            .reason = to_string(buffer.reason),
            .size = buffer.size,
            .kernel_size = action.kernel_size,
            .local = connection.local,
            .remote = connection.remote,
            .cgroup = name_of(connection.cgroup),
            .rule = name_of(connection.rule.value_or(host_id)),
            .limited_by = buffer.limited_by ? name_of(buffer.limited_by->id) : ""};
}

std::uint64_t Historian::module_count() {
    try {
        for (const auto& counter : kernel_.counters())
            if (counter.name == "actions_left_out")
                return counter.value;
    } catch (const ModuleMissing&) {
        // The next one counts from zero.
    }
    return 0;
}

// Since the last call: those that the module had no room for, and those that we read too late.
std::uint64_t Historian::count_lost() {
    const auto in_module = module_count();
    const auto before = std::exchange(module_count_, in_module);
    const auto drops = actions_ ? actions_->drops() : socket_drops_;
    return (in_module >= before ? in_module - before : in_module) +
           (drops - std::exchange(socket_drops_, drops));
}

void Historian::take() {
    const auto events = actions_ ? actions_->take() : std::vector<Event>{};
    if (events.empty())
        return;
    const auto now = std::chrono::system_clock::now();
    left_out_ += count_lost();
    for (const auto& event : events) {
        if (!event.connection || !event.action)
            continue;
        const auto entry = entry_of(*event.connection, *event.action, now);
        write([&entry](HistoryWriter& writer) { writer.add(entry); });
        left_out_ += writer_ ? 0 : 1;
    }
    if (left_out_ > left_out_written_)
        write([&](HistoryWriter& writer) {
            writer.add_left_out(now, left_out_ - left_out_written_);
            left_out_written_ = left_out_;
        });
}

} // namespace autosize::daemon
