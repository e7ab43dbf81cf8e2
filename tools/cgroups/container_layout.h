// SPDX-License-Identifier: GPL-2.0
// Where the runtimes put containers in the cgroup tree, under the systemd and cgroupfs drivers.
#pragma once

#include <optional>
#include <span>
#include <string>

namespace autosize {

inline constexpr std::string_view kubernetes_runtime = "kubernetes";
inline constexpr std::size_t container_id_length = 64;

struct Layout {
    std::string_view runtime;
    std::string glob;      // a path from the root, with wildcards that stay within a level
    bool rootless = false; // it lies where a user may make cgroups
    bool rare = false;     // it gives way if a config's own paths need the room

    // How the config chooses it.
    std::string_view kind() const { return rootless ? "rootless" : runtime; }
};

std::span<const Layout> known_layouts();

// That of the cgroup itself, or null.
const Layout* layout_of(const std::string& path);

// Whether it is a pod's, also under a kubelet's cgroupRoot.
bool is_pod(const std::string& path);

// The topmost cgroup on the path that is a container's or a pod's.  Those below are its own affair.
std::optional<std::string> container_cgroup(const std::string& path);

// The id in the last name of the path, such as "docker-ID.scope" or "kubepods-podID.slice".
std::string container_id(const std::string& path);

// The user in whose part of the tree the cgroup lies.
std::optional<unsigned> delegated_user(const std::string& path);

} // namespace autosize
