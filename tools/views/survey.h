// SPDX-License-Identifier: GPL-2.0
// One look at the rules and the connections, with the names of processes and cgroups filled in.
#pragma once

#include <map>
#include <set>

#include "containers/container_names.h"
#include "kernel/kernel.h"

namespace autosize::cli {

struct Process {
    int pid = 0;
    std::string name{};
};

struct Socket {
    // Tells a connection from every other, from one survey to the next.
    struct Key {
        std::uint32_t netns;
        Endpoint local;
        Endpoint remote;

        auto operator<=>(const Key&) const = default;
    };

    Connection connection{};
    std::optional<Process> process{};
    std::optional<std::string> cgroup{};
    std::optional<std::string> rule{};
    std::optional<Container> container{};
    // The scale that a SYN proxy seems to have told the peer; see look_for_proxies().
    std::optional<unsigned> proxy_scale{};

    Key key() const { return {connection.netns, connection.local, connection.remote}; }
    // "nginx[812]", or "-".
    std::string owner() const;
};

struct Survey {
    Clock::time_point time{};
    std::vector<Rule> rules{};
    std::vector<Socket> sockets{};
};

// Searching /proc is slow, so a name is looked for only when a connection is first seen.
class Surveyor {
public:
    Surveyor(Kernel& kernel, std::optional<CgroupTree> cgroups, std::string proc = "/proc",
             ContainerNames* containers = nullptr)
        : kernel_(kernel), cgroups_(std::move(cgroups)), proc_(std::move(proc)),
          containers_(containers) {}

    // From now on, surveys have only the connections that pass.
    void keep_only(EndsFilter ends) { ends_ = std::move(ends); }

    Survey take(std::optional<CgroupId> subtree, bool managed_only);

private:
    void learn_processes(const std::vector<Connection>& connections);
    void learn_cgroups(const std::vector<Connection>& connections);
    void search_process(int pid, std::set<std::uint64_t>& wanted);

    Kernel& kernel_;
    std::optional<CgroupTree> cgroups_;
    std::string proc_;
    ContainerNames* containers_;
    EndsFilter ends_;
    std::map<std::uint64_t, std::optional<Process>> processes_;
    std::map<CgroupId, std::optional<std::string>> paths_;
};

// The host's first, then the containers' shared one, then by path.
std::vector<Rule> sorted_rules(Kernel& kernel, ContainerNames* containers = nullptr);

using autosize::to_string;

std::string state_name(std::uint8_t state);

} // namespace autosize::cli
