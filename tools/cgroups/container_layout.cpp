// SPDX-License-Identifier: GPL-2.0
#include "cgroups/container_layout.h"

#include <algorithm>
#include <charconv>

#include <fnmatch.h>

#include "base/text.h"

namespace autosize {
namespace {

// Each begins at the root, so that nobody whose cgroups lie elsewhere can name one into a match.
std::vector<Layout> make_layouts() {
    // Its length tells a container from "docker-backup.scope", and from "libpod-conmon-ID.scope".
    const std::string id(container_id_length, '?');
    const std::string user = "/user.slice/user-*.slice/user@*.service/*.slice";
    return {
        {kubernetes_runtime, "/kubepods.slice/kubepods-pod*.slice"},
        {kubernetes_runtime, "/kubepods.slice/kubepods-*.slice/kubepods-*-pod*.slice"},
        {kubernetes_runtime, "/kubepods/pod*"},
        {kubernetes_runtime, "/kubepods/burstable/pod*"},
        {kubernetes_runtime, "/kubepods/besteffort/pod*"},
        {"docker", "/*.slice/docker-" + id + ".scope"},
        {"docker", "/*.slice/*.slice/docker-" + id + ".scope"},
        {"docker", "/docker/" + id},
        {"podman", "/*.slice/libpod-" + id + ".scope"},
        {"podman", "/*.slice/*.slice/libpod-" + id + ".scope"},
        {"podman", "/*.slice/*.service/libpod-payload-" + id}, // Quadlet's --cgroups=split
        {"podman", "/libpod_parent/libpod-" + id},
        {"podman", "/libpod_parent/*/libpod-" + id},
        {"containerd", "/*.slice/nerdctl-" + id + ".scope"},
        {"containerd", "/*.slice/containerd-*.scope"},
        {"containerd", "/default/*"},
        {"docker", user + "/docker-" + id + ".scope", true},
        {"podman", user + "/libpod-" + id + ".scope", true},
        {"podman", user + "/*.slice/libpod-" + id + ".scope", true},
        {"podman", user + "/*.service/libpod-payload-" + id, true},
        // A templated Quadlet unit has a slice of its own.
        {"podman", "/*.slice/*.slice/*.service/libpod-payload-" + id, false, true},
        {"podman", user + "/*.slice/*.service/libpod-payload-" + id, true, true},
    };
}

} // namespace

std::span<const Layout> known_layouts() {
    // Never destroyed, because the daemon exits without waiting for the threads that read it.
    static const auto& layouts = *new auto(make_layouts());
    return layouts;
}

const Layout* layout_of(const std::string& path) {
    for (const auto& layout : known_layouts())
        if (::fnmatch(layout.glob.c_str(), path.c_str(), FNM_PATHNAME | FNM_NOESCAPE) == 0)
            return &layout;
    return nullptr;
}

bool is_pod(const std::string& path) {
    if (const auto* layout = layout_of(path))
        return layout->runtime == kubernetes_runtime;
    const auto name = path.substr(path.rfind('/') + 1);
    return !delegated_user(path) &&
           ((name.starts_with("pod") && path.find("/kubepods/") != std::string::npos) ||
            ::fnmatch("*kubepods-*pod*.slice", name.c_str(), 0) == 0);
}

std::optional<std::string> container_cgroup(const std::string& path) {
    std::string top;
    for (const auto& level : split(path, '/')) {
        top += '/' + level;
        if (layout_of(top) != nullptr || is_pod(top))
            return top;
    }
    return std::nullopt;
}

std::string container_id(const std::string& path) {
    auto name = path.substr(path.rfind('/') + 1);
    const bool is_unit = name.ends_with(".scope") || name.ends_with(".slice");
    if (is_unit)
        name.erase(name.rfind('.'));
    if (is_pod(path)) {
        name.erase(0, name.rfind("pod") + 3);
        std::ranges::replace(name, '_', '-');
        return name;
    }
    for (const std::string_view prefix : {"libpod-payload-", "libpod-", "crio-"})
        if (name.starts_with(prefix))
            return name.substr(prefix.size());
    for (const std::string_view prefix : {"docker-", "cri-containerd-", "containerd-", "nerdctl-"})
        if (is_unit && name.starts_with(prefix))
            return name.substr(prefix.size());
    return name;
}

std::optional<unsigned> delegated_user(const std::string& path) {
    constexpr std::string_view prefix = "/user.slice/user-";
    unsigned user = 0;
    if (!path.starts_with(prefix) ||
        std::from_chars(path.data() + prefix.size(), path.data() + path.size(), user).ec !=
            std::errc())
        return std::nullopt;
    return user;
}

} // namespace autosize
