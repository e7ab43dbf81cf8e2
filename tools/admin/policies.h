// SPDX-License-Identifier: GPL-2.0
// Listing, loading and unloading policies and the congestion hook, as an administrator.
#pragma once

#include "admin/rules.h"

namespace autosize::cli {

struct PolicyList {
    struct Entry {
        Policy policy;
        std::vector<std::string> rules; // those in force that name it
    };

    std::vector<Entry> entries{};
    bool hook_loaded = false;
    std::vector<std::string> hook_rules{};
};

struct PolicyChange {
    std::string name{};
    BothWays<bool> sizes{}; // neither, for the congestion hook
    bool loaded = false;
    bool changed = true;
    std::vector<std::string> moved_to_auto{};
};

PolicyList list_policies(Kernel& kernel);

// Both also take the congestion hook's name.  When they return, nothing that they have
// unloaded, or failed to load, pins the module.
PolicyChange load_by_path(Kernel& kernel, const std::string& path);
PolicyChange unload_by_name(Kernel& kernel, const std::string& name);

// As enable_rule() and disable_rule(), and the congestion hook comes and goes with its rules.
RuleChange enable_with_hook(Kernel& kernel, const Cgroup& cgroup, const Settings& settings);
RuleChange disable_with_hook(Kernel& kernel, const Cgroup& cgroup);

std::string render_policies(const PolicyList& list, const Style& style);
std::string render_policy_change(const PolicyChange& change, const Style& style);

} // namespace autosize::cli
