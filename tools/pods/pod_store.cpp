// SPDX-License-Identifier: GPL-2.0
#include "pods/pod_store.h"

#include <set>

#include <nlohmann/json.hpp>
#include <unistd.h>

#include "base/destination.h"
#include "containers/pod_file.h"
#include "containers/runtime_state.h"

namespace autosize::pods {
namespace {

using Json = nlohmann::json;

struct PodFile {
    std::string name; // "" if the pod can have none
    std::string text;
};

// The cgroup of a static pod is named after a hash, which its mirror in the API server has as an
// annotation.  Any tenant can write that one, so it earns a name but no settings, and cannot be the
// id of an ordinary pod, which has dashes.
PodFile file_of(const Json& pod) {
    const auto& metadata = pod.at("metadata");
    const auto annotations = metadata.value("annotations", Json::object());
    const auto mirror = annotations.find("kubernetes.io/config.mirror");
    const bool is_static = mirror != annotations.end();
    const auto id = (is_static ? *mirror : metadata.at("uid")).get<std::string>();
    if (id.empty() || id.size() > 64 ||
        id.find_first_not_of(is_static ? "0123456789abcdef" : "0123456789abcdef-") !=
            std::string::npos)
        return {};

    auto labels = Json::object();
    for (const auto& [key, value] : annotations.items())
        if (is_label(key) && !is_static)
            labels[key] = value;
    const Json content{{"name", metadata.at("name")},
                       {"namespace", metadata.at("namespace")},
                       {"annotations", labels}};
    return {pod_file_name(id), content.dump()};
}

void write(const std::string& directory, const PodFile& file) {
    const auto path = directory + '/' + file.name;
    if (!file.name.empty() && try_read(path) != file.text)
        Destination(path).commit(file.text + '\n');
}

void remove(const std::string& directory, const std::string& name) {
    const auto path = directory + '/' + name;
    if (::unlink(path.c_str()) != 0 && errno != ENOENT)
        check(-1, "delete", path);
}

} // namespace

std::string PodStore::take_list(std::string_view answer) const {
    const auto list = Json::parse(answer);
    std::set<std::string> listed;
    for (const auto& pod : list.at("items")) {
        const auto file = file_of(pod);
        write(directory_, file);
        listed.insert(file.name);
    }
    for (const auto& name :
         list_directory(directory_, Entries::all).value_or(std::vector<std::string>{}))
        if (name.ends_with(pod_file_name("")) && !listed.contains(name))
            remove(directory_, name);
    return list.at("metadata").at("resourceVersion").get<std::string>();
}

// An event of another type is an error, after which the server ends the watch.
void PodStore::take_event(std::string_view line) const {
    const auto event = Json::parse(line);
    const auto type = event.at("type").get<std::string>();
    if (type == "ADDED" || type == "MODIFIED")
        write(directory_, file_of(event.at("object")));
    if (type == "DELETED")
        if (const auto file = file_of(event.at("object")); !file.name.empty())
            remove(directory_, file.name);
}

} // namespace autosize::pods
