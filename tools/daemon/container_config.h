// SPDX-License-Identifier: GPL-2.0
// What the table [containers] says.
#pragma once

#include <optional>

#include "cgroups/cgroup.h"
#include "kernel/settings.h"

namespace autosize::daemon {

struct ContainerConfig {
    std::string origin{}; // "file:line"
    // Under "respect", a tenant's SO_RCVBUF would be a way out of every budget.
    Settings each{.app_buffers = AppBuffers::ceiling, .at_most = true};
    BothWays<Bytes> total{};
    std::vector<std::string> runtimes = all_runtimes();
    std::vector<std::string> other_globs{};
    bool labels = true;
    std::optional<bool> allow_off{};

    static std::vector<std::string> all_runtimes();

    // These throw BadValue.
    void add_runtime(std::string_view name);
    void add_glob(const Pattern& pattern);
    void check() const;

    // The cgroups of containers and pods, as paths from the root.
    std::vector<std::string> globs() const;
    // The same for CgroupTree::match().  It also has the directories of pods visited.
    Pattern pattern(const CgroupTree& cgroups) const;
    // The rule that all containers share.
    Settings shared() const;
    // Whether a label may turn the module off.  Unless the table says so, it lifts no limit.
    bool allows_off() const;
    // For --check.
    std::string summary() const;
};

} // namespace autosize::daemon
