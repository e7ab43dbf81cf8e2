// SPDX-License-Identifier: GPL-2.0
// The answer to "is it doing anything?".
#pragma once

#include <map>

#include "containers/container_names.h"
#include "host/installation.h"
#include "kernel/kernel.h"
#include "output/table.h"
#include "store/readiness.h"
#include "store/suspensions.h"

namespace autosize::cli {

using Tally = std::map<Reason, std::size_t>;

struct Census {
    std::size_t total = 0;
    std::size_t managed = 0;
    std::size_t observed = 0;
    Tally unmanaged{};

    void add(const Connection& connection);
    std::string headline() const;
};

// Connections that a budget holds back, by that budget's rule; by none if the module does not say.
using HeldBack = std::map<std::optional<CgroupId>, std::size_t>;

struct RuleStatus {
    Rule rule{};
    std::size_t connections = 0; // for which it is the nearest rule
    std::size_t managed = 0;     // of those; or observed
    BothWays<Tally> reasons{};
    BothWays<HeldBack> held_back{};
    std::vector<Connection> stalled{};

    void add(const Connection& connection);
    // Connections that the module counts under the rule, and that the reader may not list.
    std::size_t unlisted() const;
    // Its stalled connections, with those that the reader may not list.
    std::size_t stalled_count() const;
};

struct Status {
    Census census{};
    std::vector<RuleStatus> rules{};
    RuleStatus unseen{}; // stands for the rules outside the reader's cgroup namespace
    std::vector<Counter> counters{};
    Installation installation{};
    std::map<CgroupId, Rule> others{}; // the rules that a filter has left out
    DaemonReport daemon{};
    std::vector<Suspension> suspensions{};

    // Null unless the guard has suspended it.
    const Suspension* suspension_of(const Rule& rule) const;
    // Null if the reader cannot see it.
    const Rule* find(CgroupId rule) const;
    // Of the rules that are shown, and of the unseen ones.
    std::vector<const Connection*> stalled() const;
};

// A cgroup narrows it to the connections and rules within that, and the rule that covers it.
Status take_status(Kernel& kernel, ContainerNames* containers = nullptr,
                   const std::optional<Cgroup>& cgroup = std::nullopt);

// The lines that come before the rules.
std::string render_headlines(const Status& status, const Style& style);
// Every rule in full.
std::string render_status(const Status& status, const Style& style);

// "12M of 64M"
Cell use_of(const Pool& pool);

// How a reason is shown: in warning colour if an administrator could lift the limit.
Cell reason_cell(Reason reason);

} // namespace autosize::cli
