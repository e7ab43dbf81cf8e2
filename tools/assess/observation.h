// SPDX-License-Identifier: GPL-2.0
// All that was seen of the host, before any of it is judged.
#pragma once

#include "assess/tally.h"
#include "host/installation.h"
#include "host/memory.h"

namespace autosize::assess {

// Stands for the path of a cgroup that has been removed, or lies outside our cgroup namespace.
inline constexpr const char* unknown_cgroup = "(unknown cgroup)";

template <typename Value>
struct Change {
    Value first{};
    Value last{};
};

// What the BPF engine does here, or could do.
struct BpfOffer {
    std::vector<Rule> rules{};
    bool needs_wmem_max = false;
    bool takes_over = false; // connections that are already open
};

struct Observation {
    std::vector<Duration> slots{}; // the end of each
    std::vector<Change<Stack>> stacks{};
    std::map<std::string, Tally> services{};                     // by their cgroups' paths
    std::map<std::string, Change<CgroupMemory>> memory_limits{}; // the same
    std::map<std::string, Tally> on_loopback{};                  // the same
    std::set<std::string> storage{}; // those services that are the kernel's, and have no path
    Bytes installed_memory{};
    Bytes most_tcp_memory{};
    Seconds under_pressure{};
    std::vector<std::string> tuners{};
    std::vector<Rule> rules{}; // none unless the module is loaded
    Availability module = Availability::installed;
    std::optional<BpfOffer> bpf{}; // none if the kernel cannot run it
    std::vector<std::string> unseen{};

    Duration duration() const { return slots.back(); }
    // Only the host's rule, which comes first, decides for storage.
    std::vector<Rule> rules_for(const std::string& service) const {
        return storage.contains(service) && !rules.empty() ? std::vector{rules.front()} : rules;
    }
    // Null if we were kept inside a container.
    const Stack* host_stack() const {
        for (const auto& stack : stacks)
            if (stack.last.is_hosts())
                return &stack.last;
        return nullptr;
    }
};

} // namespace autosize::assess
