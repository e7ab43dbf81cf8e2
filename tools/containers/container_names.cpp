// SPDX-License-Identifier: GPL-2.0
#include "containers/container_names.h"

#include "base/error.h"
#include "base/text.h"
#include "cgroups/container_layout.h"

namespace autosize {

Container ContainerNames::look_up(const std::string& top, const std::string& path) {
    // 'top' may run for as long as containers come and go.
    constexpr std::size_t most_known = std::size_t{4} * TCP_AUTOSIZE_RULES_MAX;
    if (const auto entry = known_.find(path); entry != known_.end())
        return entry->second;
    if (known_.size() == most_known)
        known_.clear();
    const auto description = state_.describe(top, path);
    // A pod has no name until its sandbox has started.
    if (description.found())
        known_.emplace(path, description.container);
    return description.container;
}

std::optional<Container> ContainerNames::of(const std::string& path) {
    const auto top = container_cgroup(path);
    return top ? std::optional(look_up(*top, path)) : std::nullopt;
}

void ContainerNames::fill_in(std::vector<Rule>& rules) {
    for (auto& rule : rules)
        if (const auto& path = rule.cgroup.path;
            rule.is_for_container() || container_cgroup(path) == path)
            rule.container = look_up(path, path);
}

Cgroup ContainerNames::resolve(const std::string& name) {
    try {
        return cgroups_.resolve(name);
    } catch (const Error&) {
        std::vector<Cgroup> named;
        std::vector<std::string> paths;
        for (const auto& [id, path] : cgroups_.paths())
            if (container_cgroup(path) == path && look_up(path, path).short_name() == name) {
                named.push_back({id, path});
                paths.push_back(path);
            }
        if (named.empty())
            throw;
        if (named.size() > 1)
            throw Error("several containers are named {}; choose {}", name, one_of(paths));
        return named.front();
    }
}

} // namespace autosize
