// SPDX-License-Identifier: GPL-2.0
// The names and labels of containers, from their runtimes' files.  No runtime is asked or waited
// for, and each writes these files before it makes the container's cgroup.
#pragma once

#include <map>

#include "cgroups/cgroup.h"
#include "cgroups/container.h"

namespace autosize {

inline constexpr std::string_view label_prefix = "tcp-autosize";
// Keys, values and names are cut to this many bytes.
inline constexpr std::size_t longest_label = 253;
inline constexpr std::size_t most_labels = 16;

// Those that begin with the prefix and a slash or a dot, in any letter case.
using Labels = std::map<std::string, std::string>;
bool is_label(const std::string& key);

struct Description {
    enum class Knowledge {
        none,       // there is no file to read, or not yet
        unreadable, // there should be one
        names,      // Podman has labels, which are no annotations
        whole,
    };

    Container container{};
    Labels labels{};
    Knowledge knowledge = Knowledge::none;

    bool found() const { return knowledge >= Knowledge::names; }
    bool operator==(const Description&) const = default;
};

// Each call reads files, and a file system may make that slow.
class RuntimeState {
public:
    // The host's files lie under the root.
    RuntimeState(CgroupTree cgroups, std::string root);

    // Of the container or pod that has this cgroup.
    Description describe(const std::string& path);
    // The same, with the name of the pod's container in which the cgroup at the member's path lies.
    Description describe(const std::string& path, const std::string& member);

private:
    // A directory, and how to get from there to a runtime's own.
    struct Store {
        std::string base;
        std::string below{};
        std::optional<unsigned> owner{};
    };
    struct Record {
        std::string runtime{};
        std::map<std::string, std::string> facts{}; // the annotations that give names
        Labels labels{};
        bool has_unread_labels = false;
        std::string docker_directory{}; // where a bundle shows that Docker keeps its files

        void take(const std::string& key, const std::string& value);
    };

    std::optional<Record> find(const std::string& id, std::optional<unsigned> user);
    static std::optional<Record> from_docker(const Store& store, const std::string& id);
    std::optional<Record> from_podman(const Store& store, const std::string& id);
    std::optional<Record> from_containerd(const std::string& id) const;
    static std::optional<Record> from_bundle(const Store& store, const std::string& directory);
    static bool has_podman_labels(const Store& store, const std::string& id);
    std::string podman_name(const Store& store, const std::string& directory,
                            const std::string& id);
    std::optional<Record> from_pod_file(const std::string& uid) const;
    Description describe_pod(const std::string& path);

    CgroupTree cgroups_;
    std::string root_;
    Store docker_;
    Store podman_;
    std::map<std::string, std::string> podman_names_; // by id, of the store that was read last
    std::string podman_names_of_;
};

} // namespace autosize
