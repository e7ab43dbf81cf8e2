// SPDX-License-Identifier: GPL-2.0
#include "containers/runtime_state.h"

#include <algorithm>
#include <array>

#include <pwd.h>
#include <toml++/toml.h>

#include "base/file.h"
#include "base/proc.h"
#include "base/text.h"
#include "cgroups/container_layout.h"
#include "containers/pod_file.h"
#include "containers/state_file.h"

namespace autosize {
namespace {

using enum Description::Knowledge;

// Kubernetes allows a pod 256 KiB of annotations, and its whole object about 1.5 MiB.
constexpr Bytes largest_state_file = mebibyte * 4;
constexpr Bytes largest_database = mebibyte * 16;

// The annotations of containerd, nerdctl and CRI-O that give names, and what each gives.
constexpr std::array<std::pair<std::string_view, const char*>, 9> naming_annotations{{
    {"io.kubernetes.cri.sandbox-name", "pod"},
    {"io.kubernetes.cri.sandbox-namespace", "namespace"},
    {"io.kubernetes.cri.container-name", "member"},
    {"io.kubernetes.cri.container-type", "type"},
    {"io.kubernetes.pod.name", "pod"},
    {"io.kubernetes.pod.namespace", "namespace"},
    {"io.kubernetes.container.name", "member"},
    {"io.kubernetes.cri-o.ContainerType", "type"},
    {"nerdctl/name", "name"},
}};

// Those of containerd itself, Docker's own, its snap, k3s and RKE2, k0s, and MicroK8s.
constexpr std::array containerd_states{"/run/containerd",
                                       "/run/docker/containerd/daemon",
                                       "/run/snap.docker/containerd/daemon",
                                       "/run/k3s/containerd",
                                       "/run/k0s/containerd",
                                       "/var/snap/microk8s/common/run/containerd"};

std::string cut(const std::string& text) {
    return text.substr(0, longest_label);
}

std::string docker_directory(const std::string& root) {
    std::string directory = "/var/lib/docker";
    visit_json(try_read(root + "/etc/docker/daemon.json").value_or(""),
               [&](auto keys, const std::string& text) {
                   if (keys.size() == 1 && keys[0] == "data-root")
                       directory = text;
               });
    return root + directory;
}

std::string podman_directory(const std::string& root) {
    const std::string usual = "/var/lib/containers/storage";
    try {
        const auto config =
            toml::parse(try_read(root + "/etc/containers/storage.conf").value_or(""));
        const auto named = config["storage"]["graphroot"].value_or(usual);
        return root + (named.empty() ? usual : named);
    } catch (const toml::parse_error&) {
        return root + usual;
    }
}

std::optional<std::string> home_of(unsigned user) {
    std::array<char, 4096> room{};
    passwd entry{};
    passwd* found = nullptr;
    ::getpwuid_r(user, &entry, room.data(), room.size(), &found);
    return found ? std::optional<std::string>(found->pw_dir) : std::nullopt;
}

} // namespace

bool is_label(const std::string& key) {
    const auto start = lower_case(key.substr(0, label_prefix.size() + 1));
    return start.starts_with(label_prefix) && (start.ends_with('/') || start.ends_with('.'));
}

RuntimeState::RuntimeState(CgroupTree cgroups, std::string root)
    : cgroups_(std::move(cgroups)),
      root_(std::move(root)), docker_{docker_directory(root_)}, podman_{podman_directory(root_)} {}

void RuntimeState::Record::take(const std::string& key, const std::string& value) {
    if (is_label(key) && labels.size() < most_labels)
        labels[cut(key)] = cut(value);
    for (const auto& [annotation, fact] : naming_annotations)
        if (key == annotation)
            facts[fact] = cut(value);
}

std::optional<RuntimeState::Record> RuntimeState::from_docker(const Store& store,
                                                              const std::string& id) {
    const auto text =
        read_state_file(store.base, fmt::format("{}/containers/{}/config.v2.json", store.below, id),
                        largest_state_file, store.owner);
    Record record{"docker"};
    std::string name;
    const auto visit = [&](auto keys, const std::string& value) {
        if (keys.size() == 1 && keys[0] == "Name")
            name = cut(value.substr(value.starts_with('/') ? 1 : 0));
        else if (keys.size() == 3 && keys[0] == "Config" && keys[1] == "Labels")
            record.take(keys[2], value);
    };
    if (!text || !visit_json(*text, visit))
        return std::nullopt;
    record.facts["name"] = name;
    return record;
}

// The directory has the config.json of the OCI's runtime specification.
std::optional<RuntimeState::Record> RuntimeState::from_bundle(const Store& store,
                                                              const std::string& directory) {
    const auto text =
        read_state_file(store.base, fmt::format("{}/{}/config.json", store.below, directory),
                        largest_state_file, store.owner);
    const auto hostname =
        fmt::format("/containers/{}/hostname", directory.substr(directory.rfind('/') + 1));
    Record record;
    const auto visit = [&](auto keys, const std::string& value) {
        if (keys.size() == 2 && keys[0] == "annotations")
            record.take(keys[1], value);
        else if (keys.size() == 3 && keys[0] == "mounts" && keys[2] == "source" &&
                 value.ends_with(hostname))
            record.docker_directory = value.substr(0, value.size() - hostname.size());
    };
    return text && visit_json(*text, visit) ? std::optional(record) : std::nullopt;
}

// One file lists all containers, so it is read again only for one that it did not have.
std::string RuntimeState::podman_name(const Store& store, const std::string& directory,
                                      const std::string& id) {
    if (std::exchange(podman_names_of_, store.base) == store.base && podman_names_.contains(id))
        return podman_names_[id];
    podman_names_.clear();
    for (const char* file : {"containers.json", "volatile-containers.json"}) {
        const auto text =
            read_state_file(store.base, fmt::format("{}/{}/{}", store.below, directory, file),
                            largest_state_file, store.owner);
        std::string listed;
        visit_json(text.value_or(""), [&](auto keys, const std::string& value) {
            if (keys.size() == 2 && keys[1] == "id")
                listed = cut(value);
            else if (keys.size() == 3 && keys[1] == "names" && keys[2] == "0")
                podman_names_[listed] = cut(value);
        });
    }
    return podman_names_[id];
}

// Podman keeps labels only in its database, as JSON among pages of its own.  What is found there
// without Podman's help is good enough for a warning, but not for a setting.
bool RuntimeState::has_podman_labels(const Store& store, const std::string& id) {
    for (const char* file : {"db.sql", "libpod/bolt_state.db"}) {
        const auto text = read_state_file(store.base, fmt::format("{}/{}", store.below, file),
                                          largest_database, store.owner)
                              .value_or("");
        const auto record = text.find(fmt::format(R"("id":"{}")", id));
        const auto labels = text.find(R"("labels":{)", record);
        if (labels < text.find(R"("spec":)", record) &&
            text.find(fmt::format("\"{}/", label_prefix), labels) < text.find("\"}", labels))
            return true;
    }
    return false;
}

std::optional<RuntimeState::Record> RuntimeState::from_podman(const Store& store,
                                                              const std::string& id) {
    for (const char* driver : {"overlay", "vfs", "btrfs", "zfs"}) {
        const auto directory = fmt::format("{}-containers", driver);
        if (auto record = from_bundle(store, fmt::format("{}/{}/userdata", directory, id))) {
            record->runtime = "podman";
            record->facts["name"] = podman_name(store, directory, id);
            record->has_unread_labels = record->labels.empty() && has_podman_labels(store, id);
            return record;
        }
    }
    return std::nullopt;
}

std::optional<RuntimeState::Record> RuntimeState::from_containerd(const std::string& id) const {
    for (const char* state : containerd_states) {
        const Store store{root_ + state + "/io.containerd.runtime.v2.task"};
        for (const auto& name_space : entries_of(store.base))
            if (auto record = from_bundle(store, fmt::format("{}/{}", name_space, id))) {
                // The bundle leads to Docker's files wherever a flag or a setting has put them.
                if (name_space.starts_with("moby"))
                    return from_docker({root_ + record->docker_directory}, id);
                record->runtime = "containerd";
                record->facts.try_emplace("name", id);
                return record;
            }
    }
    return std::nullopt;
}

// A user names their cgroups, so one of theirs is never taken for a container of the system's.
std::optional<RuntimeState::Record> RuntimeState::find(const std::string& id,
                                                       std::optional<unsigned> user) {
    const auto home = user ? home_of(*user) : std::nullopt;
    if (user && !home)
        return std::nullopt;
    const auto store = [&](const Store& systems, const char* below_home) {
        return home ? Store{root_ + *home, below_home, user} : systems;
    };
    if (auto record = from_docker(store(docker_, ".local/share/docker"), id))
        return record;
    if (auto record = from_podman(store(podman_, ".local/share/containers/storage"), id))
        return record;
    return user ? std::nullopt : from_containerd(id);
}

std::optional<RuntimeState::Record> RuntimeState::from_pod_file(const std::string& uid) const {
    const auto text = read_state_file(root_ + pod_directory, pod_file_name(uid), largest_state_file,
                                      std::nullopt);
    Record record;
    const auto visit = [&](auto keys, const std::string& value) {
        if (keys.size() == 1)
            record.facts[keys[0] == "name" ? "pod" : keys[0]] = cut(value);
        else if (keys.size() == 2 && keys[0] == "annotations")
            record.take(keys[1], value);
    };
    return text && visit_json(*text, visit) ? std::optional(record) : std::nullopt;
}

// Without the API server's word, a pod's annotations are those of its sandbox, which is the first
// of its containers to start.
Description RuntimeState::describe_pod(const std::string& path) {
    Description pod{{std::string(kubernetes_runtime), container_id(path)}};
    const auto learn = [&](Record& record) {
        pod.container.pod = record.facts["pod"];
        pod.container.pod_namespace = record.facts["namespace"];
        return Description{pod.container, record.labels, whole};
    };
    if (auto record = from_pod_file(pod.container.id))
        return learn(*record);

    const auto children = list_directory(cgroups_.mount_point() + path, Entries::directories);
    for (const auto& child : children.value_or(std::vector<std::string>{})) {
        const auto id = container_id(child);
        auto record = find(id, std::nullopt);
        if (!record && id.size() == container_id_length && !exists(root_ + pod_directory))
            pod.knowledge = unreadable;
        if (!record || record->facts["pod"].empty())
            continue;
        if (auto learnt = learn(*record); record->facts["type"] == "sandbox")
            return learnt;
    }
    return pod;
}

Description RuntimeState::describe(const std::string& path) {
    if (is_pod(path))
        return describe_pod(path);
    const auto* layout = layout_of(path);
    Container container{.runtime = std::string(layout ? layout->runtime : "other"),
                        .id = container_id(path),
                        .user = delegated_user(path)};
    auto record = find(container.id, container.user);
    if (!record) {
        // Then the cgroup's name is all there is, and may well be one that a person chose.
        if (!layout)
            container.name = container.id;
        return {container, {}, layout ? unreadable : none};
    }
    container.runtime = record->runtime;
    container.name = record->facts["name"];
    return {container, record->labels, record->has_unread_labels ? names : whole};
}

Description RuntimeState::describe(const std::string& path, const std::string& member) {
    auto description = describe(path);
    const auto below = split(member.substr(std::min(path.size(), member.size())), '/');
    if (is_pod(path) && !below.empty())
        if (auto record = find(container_id(below.front()), std::nullopt))
            description.container.name = record->facts["member"];
    return description;
}

} // namespace autosize
