// SPDX-License-Identifier: GPL-2.0
#include "views/survey.h"

#include <algorithm>
#include <array>

#include <fmt/core.h>

#include "base/file.h"
#include "base/proc.h"
#include "kernel/lineage.h"

namespace autosize::cli {
namespace {

// Leaves in the cache just the keys that these connections have.  Gives those that are new to it.
template <typename Key, typename Name>
std::set<Key> refresh(std::map<Key, Name>& cache, const std::vector<Connection>& connections,
                      Key Connection::*field) {
    std::map<Key, Name> kept;
    std::set<Key> added;
    for (const auto& connection : connections) {
        const Key key = connection.*field;
        if (auto known = cache.extract(key))
            kept.insert(std::move(known));
        else if (kept.try_emplace(key).second && key != Key{})
            added.insert(key);
    }
    cache = std::move(kept);
    return added;
}

} // namespace

std::string Socket::owner() const {
    return process ? fmt::format("{}[{}]", process->name, process->pid) : "-";
}

void Surveyor::search_process(int pid, std::set<std::uint64_t>& wanted) {
    const auto directory = fmt::format("{}/{}", proc_, pid);
    std::optional<Process> process;
    for (const auto& descriptor : entries_of(directory + "/fd")) {
        const auto inode = linked_inode(fmt::format("{}/fd/{}", directory, descriptor), "socket");
        if (wanted.erase(inode) == 0)
            continue;
        if (!process)
            process = Process{pid, try_read(directory + "/comm").value_or("?")};
        processes_[inode] = process;
    }
}

void Surveyor::learn_processes(const std::vector<Connection>& connections) {
    auto wanted = refresh(processes_, connections, &Connection::inode);
    if (wanted.empty())
        return;
    // Of the processes that share a socket, the youngest is most likely the one that serves it.
    const auto pids = process_ids(proc_);
    for (auto pid = pids.rbegin(); pid != pids.rend() && !wanted.empty(); ++pid)
        search_process(*pid, wanted);
}

void Surveyor::learn_cgroups(const std::vector<Connection>& connections) {
    if (refresh(paths_, connections, &Connection::cgroup).empty() || !cgroups_)
        return;
    for (const auto& [id, path] : cgroups_->paths())
        if (const auto entry = paths_.find(id); entry != paths_.end())
            entry->second = path;
}

Survey Surveyor::take(std::optional<CgroupId> subtree, bool managed_only) {
    Survey survey{.rules = sorted_rules(kernel_, containers_)};
    auto connections = kernel_.connections(subtree);
    survey.time = Clock::now();
    std::erase_if(connections, [&](const Connection& connection) {
        return (managed_only && !connection.managed()) ||
               !ends_.passes(connection.local, connection.remote);
    });
    learn_processes(connections);
    learn_cgroups(connections);

    const RuleNames names(survey.rules);
    // The rule of a container in an unusual place tells what the path does not.
    std::map<CgroupId, std::optional<Container>> by_rule;
    for (const auto& rule : survey.rules)
        by_rule[rule.cgroup.id] = rule.container;
    std::map<CgroupId, std::optional<Container>> by_cgroup;
    for (const auto& [id, path] : paths_)
        by_cgroup[id] = containers_ && path ? containers_->of(*path) : std::nullopt;

    survey.sockets.reserve(connections.size());
    for (const auto& connection : connections) {
        Socket socket{connection, processes_[connection.inode], paths_[connection.cgroup]};
        socket.container = by_cgroup[connection.cgroup];
        if (connection.rule && !socket.container)
            socket.container = by_rule[*connection.rule];
        if (connection.rule)
            socket.rule = names.find(*connection.rule);
        for (const auto way : directions)
            names.fill_in(socket.connection.buffer[way].limited_by);
        survey.sockets.push_back(std::move(socket));
    }
    return survey;
}

std::vector<Rule> sorted_rules(Kernel& kernel, ContainerNames* containers) {
    auto rules = linked_rules(kernel);
    std::ranges::sort(rules, {}, [](const Rule& rule) {
        return std::tuple(!rule.is_host(), !rule.is_fleet(), std::string_view(rule.cgroup.path));
    });
    if (containers)
        containers->fill_in(rules);
    return rules;
}

std::string state_name(std::uint8_t state) {
    constexpr std::array names{"unknown-0",  "established", "syn-sent",  "syn-recv",
                               "fin-wait-1", "fin-wait-2",  "time-wait", "closed",
                               "close-wait", "last-ack",    "listen",    "closing"};
    return state < names.size() ? names.at(state) : fmt::format("unknown-{}", state);
}

} // namespace autosize::cli
