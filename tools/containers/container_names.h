// SPDX-License-Identifier: GPL-2.0
// Which container a cgroup or a rule belongs to, for the commands that show it.
#pragma once

#include "containers/runtime_state.h"
#include "kernel/kernel.h"

namespace autosize {

// Only root may read most runtimes' files.  Anyone else gets ids in place of names.
class ContainerNames {
public:
    explicit ContainerNames(const CgroupTree& cgroups, const std::string& root = host_root())
        : cgroups_(cgroups), state_(cgroups, root) {}

    // The container that has this cgroup, or one above it.
    std::optional<Container> of(const std::string& path);
    // Names the rules that are containers' own.
    void fill_in(std::vector<Rule>& rules);

    // As CgroupTree::resolve(), and failing that by Container::short_name().
    Cgroup resolve(const std::string& name);

private:
    Container look_up(const std::string& top, const std::string& path);

    CgroupTree cgroups_;
    RuntimeState state_;
    std::map<std::string, Container> known_;
};

} // namespace autosize
