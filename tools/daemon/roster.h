// SPDX-License-Identifier: GPL-2.0
// The containers that get rules of their own, and what is known of each.
//
// It outlives a ledger, so that reconciling reads no label again and logs none twice.
#pragma once

#include <mutex>
#include <set>
#include <utility>

#include "daemon/config.h"
#include "daemon/inquirer.h"

namespace autosize::daemon {

using ContainersById = std::map<CgroupId, Container>;

// A user makes cgroups at will, and must not use up the module's rules.
inline constexpr std::size_t most_containers_of_a_user = 100;

class Roster {
public:
    Roster(const CgroupTree& cgroups, const std::string& root) : inquirer_(cgroups, root) {}

    // Has its labels read, unless they have been.  False if its user has too many.
    bool admit(const Cgroup& cgroup);
    void dismiss(CgroupId cgroup);
    void keep_only(const std::function<bool(CgroupId)>& stays);
    // For a pod that has a new container, which may be its sandbox.
    void ask_again(CgroupId cgroup);
    // For when the API server has told of a pod.
    void ask_again_of_pods();

    // Readable when take_news() has something.
    int descriptor() const { return inquirer_.descriptor(); }
    // Gives the containers of which more is known now.
    std::vector<CgroupId> take_news();
    bool awaits_news() const;

    // What its rule should be.  Until its labels are read, settings that they may have given stay.
    Settings settings_for(CgroupId cgroup, const Config& config, const Settings* present);
    // "web (docker)", or "" while that is not known.
    std::string title_of(CgroupId cgroup) const;
    // What is wrong with labels or users, each once.
    std::vector<std::string> take_complaints() { return std::exchange(complaints_, {}); }

    // Any thread may call this one.
    ContainersById containers() const;

private:
    struct Entry {
        Cgroup cgroup;
        std::optional<Description> description{};
        std::string complaint{};
    };

    Inquirer inquirer_;
    mutable std::mutex mutex_; // for changes to the keys and descriptions of entries_
    std::map<CgroupId, Entry> entries_;
    std::map<unsigned, std::size_t> counts_; // by user
    std::set<unsigned> refused_users_;
    std::set<unsigned> unread_users_;
    std::vector<std::string> complaints_;
};

} // namespace autosize::daemon
