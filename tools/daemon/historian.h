// SPDX-License-Identifier: GPL-2.0
// Writes the module's actions to the history.  A failure to do so never costs the rules.
#pragma once

#include "engine/listener.h"
#include "store/history.h"

namespace autosize::daemon {

class Historian {
public:
    Historian(Kernel& kernel, const CgroupTree& cgroups) : kernel_(kernel), cgroups_(cgroups) {}

    // With no limit, it stops listening.
    void keep(std::optional<Bytes> limit);

    // Readable when take() has something to do; negative while it does not listen.
    int descriptor() const { return actions_ ? actions_->descriptor() : -1; }
    void take();
    // Since the daemon started.
    std::uint64_t left_out() const { return left_out_; }

private:
    std::string name_of(CgroupId cgroup);
    HistoryEntry entry_of(const Connection& connection, const Action& action, WallTime time);
    std::uint64_t count_lost();
    std::uint64_t module_count();
    void write(const std::function<void(HistoryWriter&)>& action);

    Kernel& kernel_;
    const CgroupTree& cgroups_;
    Bytes limit_{};
    std::optional<Listener> actions_;
    std::optional<HistoryWriter> writer_; // none after a failure
    std::string failure_;                 // the last that was logged
    Clock::time_point retry_at_{};

    std::map<CgroupId, std::string> paths_;
    Clock::time_point paths_stale_at_{};

    std::uint64_t module_count_ = 0;
    std::uint64_t socket_drops_ = 0;
    std::uint64_t left_out_ = 0;
    std::uint64_t left_out_written_ = 0;
};

} // namespace autosize::daemon
