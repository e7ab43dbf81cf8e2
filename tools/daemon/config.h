// SPDX-License-Identifier: GPL-2.0
// The config files, read into plain data.  Reading changes nothing.
#pragma once

#include <optional>

#include "cgroups/cgroup.h"
#include "daemon/container_config.h"
#include "kernel/settings.h"
#include "loader/policy_file.h"

namespace autosize::daemon {

// A [[rule]] with a list of cgroups gives one of these for each.
struct ConfigRule {
    std::string origin{}; // "file:line"
    std::string glob{};
    Pattern pattern{};
    Settings settings{};
    bool guard = false;
};

inline constexpr Bytes default_history_size = mebibyte * 32;

struct Config {
    std::vector<ConfigRule> rules{}; // a later one beats an earlier one
    std::optional<std::string> metrics_address{};
    std::vector<std::string> files{};
    std::vector<std::string> warnings{};
    std::vector<PolicyFile> policy_files{};
    std::optional<std::string> metrics_error{}; // a bad value there, which must not cost the rules
    bool metrics_by_namespace = false;
    std::optional<ContainerConfig> containers{};
    std::optional<Bytes> history_size = default_history_size; // none if none is kept

    bool uses_bpf_engine() const;
};

// "config.d" for "config.toml"
std::string drop_in_folder(const std::string& path);

// Reads the file and its drop-ins.  A rule may name a built-in policy, one of those loaded, or
// one that its own file or an earlier one loads.  Throws Error, as "file:line: cause".
Config load_config(const std::string& path, const CgroupTree& cgroups,
                   std::span<const Policy> loaded_policies);

} // namespace autosize::daemon
