// SPDX-License-Identifier: GPL-2.0
#include "daemon/roster.h"

#include <algorithm>

#include "base/error.h"
#include "cgroups/container_layout.h"
#include "daemon/labels.h"

namespace autosize::daemon {
bool Roster::admit(const Cgroup& cgroup) {
    if (entries_.contains(cgroup.id)) {
        ask_again(cgroup.id);
        return true;
    }
    if (const auto user = delegated_user(cgroup.path)) {
        if (counts_[*user] == most_containers_of_a_user) {
            if (refused_users_.insert(*user).second)
                complaints_.push_back(
                    fmt::format("user {} has more than {} containers; the others get no rule of "
                                "their own, and stay under the shared one",
                                *user, most_containers_of_a_user));
            return false;
        }
        ++counts_[*user];
    }
    const std::lock_guard lock(mutex_);
    entries_.emplace(cgroup.id, Entry{cgroup});
    inquirer_.ask(cgroup);
    return true;
}

void Roster::dismiss(CgroupId cgroup) {
    const std::lock_guard lock(mutex_);
    const auto entry = entries_.extract(cgroup);
    if (!entry)
        return;
    inquirer_.cancel(cgroup);
    if (const auto user = delegated_user(entry.mapped().cgroup.path))
        --counts_[*user];
}

void Roster::keep_only(const std::function<bool(CgroupId)>& stays) {
    for (auto entry = entries_.begin(); entry != entries_.end();)
        if (const auto cgroup = entry++->first; !stays(cgroup))
            dismiss(cgroup);
}

void Roster::ask_again(CgroupId cgroup) {
    const auto entry = entries_.find(cgroup);
    if (entry == entries_.end())
        return;
    if (const auto& description = entry->second.description; !description || !description->found())
        inquirer_.ask(entry->second.cgroup);
}

void Roster::ask_again_of_pods() {
    for (const auto& [cgroup, entry] : entries_)
        if (is_pod(entry.cgroup.path))
            ask_again(cgroup);
}

std::vector<CgroupId> Roster::take_news() {
    std::vector<CgroupId> changed;
    const std::lock_guard lock(mutex_);
    for (auto& [cgroup, description] : inquirer_.take_answers()) {
        const auto entry = entries_.find(cgroup);
        if (entry == entries_.end())
            continue;
        auto& known = entry->second.description;
        if (known && (known->found() || known == description))
            continue;
        known = std::move(description);
        changed.push_back(cgroup);
    }
    return changed;
}

bool Roster::awaits_news() const {
    return std::ranges::any_of(entries_,
                               [](const auto& entry) { return !entry.second.description; });
}

Settings Roster::settings_for(CgroupId cgroup, const Config& config, const Settings* present) {
    auto& entry = entries_.at(cgroup);
    const auto& defaults = config.containers.value().each;
    if (!entry.description)
        return present && labels_could_give(config, *present) ? *present : defaults;
    const auto complain = [&](const std::string& cause) {
        if (std::exchange(entry.complaint, cause) != cause)
            complaints_.push_back(
                fmt::format("{} gets the defaults, because {}", title_of(cgroup), cause));
        return defaults;
    };
    using enum Description::Knowledge;
    // The daemon is usually kept out of home directories, and a user starts containers at will.
    if (const auto user = entry.description->container.user;
        user && entry.description->knowledge == unreadable) {
        if (unread_users_.insert(*user).second)
            complaints_.push_back(fmt::format(
                "the containers of user {} get the defaults, because their names and labels "
                "cannot be read; see 'Rootless containers' in containers.md",
                *user));
        return defaults;
    }
    if (entry.description->knowledge == unreadable)
        return complain("its runtime's file with the name and labels cannot be read");
    if (entry.description->knowledge == names && config.containers.value().labels)
        return complain("Podman's labels cannot be read; give them with --annotation");
    try {
        auto settings = apply_labels(config, entry.description->labels);
        entry.complaint.clear();
        return settings;
    } catch (const BadValue& error) {
        return complain(fmt::format("of its label {}", error.what()));
    }
}

std::string Roster::title_of(CgroupId cgroup) const {
    const auto& description = entries_.at(cgroup).description;
    return description ? description->container.title() : "";
}

ContainersById Roster::containers() const {
    ContainersById containers;
    const std::lock_guard lock(mutex_);
    for (const auto& [cgroup, entry] : entries_)
        if (entry.description)
            containers.emplace(cgroup, entry.description->container);
    return containers;
}

} // namespace autosize::daemon
