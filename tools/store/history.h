// SPDX-License-Identifier: GPL-2.0
// What the module has done to connections, in the files "history" and "history.old".
//
// The first line names the format, which is 1.  Then each action has a line, with tabs between the
// milliseconds since 1970, the action, the direction, the reason, the size, the kernel's size, the
// local address and port, the peer's address and port, the cgroup, the rule, and the rule whose
// budget it was or "-".  A line with "begins", or with "left-out" and a count, in place of the
// action is no entry.
//
// It is kept in two files of half the size each.  When the newer is full, it replaces the older.
#pragma once

#include "base/calendar.h"
#include "base/file.h"
#include "kernel/ends.h"
#include "store/directory.h"

namespace autosize {

// Words are kept as words, so that an entry means the same in every release.
struct HistoryEntry {
    WallTime time{};
    std::string action{};
    std::string direction{};
    std::string reason{};
    Bytes size{};
    Bytes kernel_size{};
    Endpoint local{};
    Endpoint remote{};
    std::string cgroup{};
    std::string rule{};
    std::string limited_by{}; // empty unless the reason is a budget
};

struct History {
    std::vector<HistoryEntry> entries{}; // the oldest first
    std::optional<WallTime> begins{};    // anything earlier is unknown
    std::uint64_t left_out = 0;          // of any connection, in the time asked for
    std::size_t damaged_lines = 0;
};

// Throws if there is none, if it is closed to the caller, or if a later release has written it.
History read_history(WallTime since, const EndsFilter& filter,
                     const std::string& directory = state_directory);

class HistoryWriter {
public:
    // Throws if the directory cannot be written, or holds a history of an unknown format.
    explicit HistoryWriter(Bytes limit, std::string directory = state_directory);

    void add(const HistoryEntry& entry);
    void add_left_out(WallTime time, std::uint64_t count);

private:
    void open(WallTime now);
    void rotate(WallTime now);
    void append(WallTime time, const std::string& fields);

    Bytes file_limit_;
    std::string directory_;
    Descriptor file_;
    Bytes size_{};
};

} // namespace autosize
