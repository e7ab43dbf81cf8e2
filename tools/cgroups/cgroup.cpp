// SPDX-License-Identifier: GPL-2.0
#include "cgroups/cgroup.h"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <set>

#include <fnmatch.h>
#include <sys/stat.h>

#include "base/error.h"
#include "base/file.h"
#include "base/proc.h"
#include "base/text.h"

namespace autosize {
namespace {

constexpr std::string_view usual_mount_point = "/sys/fs/cgroup";

const Pattern::Step any_levels{"*", true, true};
// The system's units lie under slices only.  Those of users and containers lie under other units.
const Pattern::Step any_slices{"*.slice", true, true};

bool has_unit_suffix(std::string_view name) {
    constexpr std::array suffixes{".service", ".scope", ".slice", ".socket", ".mount", ".swap"};
    return std::any_of(suffixes.begin(), suffixes.end(),
                       [name](const char* suffix) { return name.ends_with(suffix); });
}

std::string unit_name(std::string_view name) {
    return std::string(name) + (has_unit_suffix(name) ? "" : ".service");
}

bool is_bare(std::string_view name) {
    return name.find('/') == std::string_view::npos;
}

Pattern::Step glob_step(const std::string& name) {
    if (name == "**")
        return any_levels;
    if (name.find("**") != std::string::npos)
        throw BadValue("'**' must stand alone between slashes, which it does not in '{}'", name);
    return {name, name.find_first_of("*?[") != std::string::npos};
}

// How far one route of one pattern has come.
struct Progress {
    std::size_t pattern;
    const Pattern::Step* next;
    const Pattern::Step* end;

    auto operator<=>(const Progress&) const = default;
};
using Frontier = std::set<Progress>;

void reach(Frontier& frontier, Progress progress) {
    frontier.insert(progress);
    while (progress.next != progress.end && progress.next->repeats) {
        ++progress.next;
        frontier.insert(progress);
    }
}

// Where each child of a directory leaves the routes that got as far as the directory.
std::map<std::string, Frontier> descend(const Frontier& frontier,
                                        const std::vector<std::string>& children) {
    std::map<std::string, Frontier> below;
    for (auto progress : frontier) {
        if (progress.next == progress.end)
            continue;
        const auto& step = *progress.next;
        if (!step.repeats)
            ++progress.next;
        if (step.wild) {
            for (const auto& child : children)
                if (::fnmatch(step.name.c_str(), child.c_str(), FNM_NOESCAPE) == 0)
                    reach(below[child], progress);
        } else if (std::binary_search(children.begin(), children.end(), step.name)) {
            reach(below[step.name], progress);
        }
    }
    return below;
}

// Where a path leaves the routes of all the patterns.  It reads no directory.
Frontier frontier_at(std::span<const Pattern> patterns, const std::string& path) {
    Frontier frontier;
    for (std::size_t index = 0; index < patterns.size(); ++index)
        for (const auto& route : patterns[index].routes)
            reach(frontier, {index, route.data(), route.data() + route.size()});
    for (const auto& level : split(path, '/'))
        frontier = std::move(descend(frontier, {level})[level]);
    return frontier;
}

} // namespace

std::string host_root() {
    const char* root = std::getenv("TCP_AUTOSIZE_HOST_ROOT");
    const auto levels = split(root ? root : "", '/');
    return levels.empty() ? "" : "/" + join(levels, "/");
}

// A line reads "4:cpu,cpuacct:/path".  That of cgroup v2 begins "0::".
std::vector<std::string> v1_controllers(const std::string& root) {
    std::vector<std::string> controllers;
    for (const auto& line : split(try_read(root + "/proc/self/cgroup").value_or(""), '\n')) {
        const auto fields = split(line, ':');
        if (fields.size() < 3 || fields[0] == "0")
            continue;
        for (auto& name : split(fields[1], ','))
            controllers.push_back(std::move(name));
    }
    return controllers;
}

// A mount on the usual place would hide what is there.  Beside cgroup v1, one elsewhere would have
// every process in its root.
std::string cgroup2_fix(const std::string& root) {
    if (v1_controllers(root).empty())
        return "sudo mkdir -p /run/cgroup2 && sudo mount -t cgroup2 none /run/cgroup2";
    return "this host uses cgroup v1, so boot it with systemd.unified_cgroup_hierarchy=1; or size "
           "the whole host: sudo sysctl net.tcp_autosize.enable=1";
}

std::optional<std::string> CgroupTree::find_mount(const std::string& mounts) {
    std::optional<std::string> found;
    const auto root = host_root();
    for (auto& mount_point : mount_points(mounts, "cgroup2"))
        if ((!found && mount_point.starts_with(root)) ||
            mount_point == root + std::string(usual_mount_point))
            found = std::move(mount_point);
    return found;
}

bool lies_within(const std::string& path, const std::string& top) {
    return top == "/" || path == top || path.starts_with(top + "/");
}

CgroupTree CgroupTree::mounted() {
    if (auto mount_point = find_mount())
        return CgroupTree(std::move(*mount_point));
    if (!host_root().empty())
        throw Error(
            "TCP_AUTOSIZE_HOST_ROOT is set, but the host's cgroup v2 is not mounted at {}{}",
            host_root(), usual_mount_point);
    throw Error("cgroup v2 is not mounted, and rules for cgroups need it; {}", cgroup2_fix());
}

std::optional<Cgroup> CgroupTree::at(const std::string& path) const {
    struct stat status {};
    if (::stat((mount_point_ + path).c_str(), &status) != 0 || !S_ISDIR(status.st_mode))
        return std::nullopt;
    return Cgroup{CgroupId{status.st_ino}, path};
}

std::vector<std::string> CgroupTree::levels_of(std::string_view name) const {
    if (name.empty())
        throw BadValue("the cgroup's name is empty; the root cgroup is '/'");
    if (name.find('\0') != std::string_view::npos)
        throw BadValue("the cgroup's name holds a NUL character");
    auto levels = split(name, '/');
    std::erase(levels, ".");
    if (std::find(levels.begin(), levels.end(), "..") != levels.end())
        throw BadValue("'{}' holds '..'; give the cgroup's path from the root", name);

    for (const auto& prefix : {split(mount_point_, '/'), split(usual_mount_point, '/')}) {
        const auto rest = std::mismatch(prefix.begin(), prefix.end(), levels.begin(), levels.end());
        if (name.starts_with('/') && rest.first == prefix.end())
            return {rest.second, levels.end()};
    }
    return levels;
}

Cgroup CgroupTree::resolve(std::string_view name) const {
    if (name == ".")
        throw BadValue("'.' is not a cgroup's name; give its path from the root");
    const auto path = "/" + join(levels_of(name), "/");
    if (auto cgroup = at(path))
        return *cgroup;
    if (!is_bare(name))
        throw Error("there is no cgroup {} under {}; 'systemd-cgls' lists them", path,
                    mount_point_);

    const auto unit = unit_name(name);
    for (const auto& above : {any_slices, any_levels}) {
        const std::array pattern{Pattern{{{above, {unit}}}}};
        const auto found = match(pattern);
        if (found.size() == 1)
            return found.front().cgroup;
        std::vector<std::string> choices;
        choices.reserve(found.size());
        for (const auto& candidate : found)
            choices.push_back(candidate.cgroup.path);
        if (!choices.empty())
            throw Error("several cgroups are named {}; choose {}", unit, one_of(choices));
    }
    throw Error("there is no cgroup {} and no running unit {}; start it with: systemctl start {}",
                path, unit, shell_word(unit));
}

Pattern CgroupTree::compile(std::string_view glob) const {
    Pattern::Route path;
    for (const auto& level : levels_of(glob))
        path.push_back(glob_step(level));
    Pattern pattern{{path}};
    // "*" must not mean every service, so only a name without wildcards implies ".service".
    if (is_bare(glob) && path.size() == 1 && (has_unit_suffix(glob) || !path.front().wild))
        pattern.routes.push_back({any_slices, glob_step(unit_name(glob))});
    return pattern;
}

std::vector<CgroupTree::Match> CgroupTree::match(std::span<const Pattern> patterns,
                                                 const Visitor& visitor,
                                                 const std::string& top) const {
    // A path sorts before those below it, so taking the first each time gives sorted matches.
    std::map<std::string, Frontier> pending;
    pending.emplace(top, frontier_at(patterns, top));

    std::vector<Match> matches;
    while (!pending.empty()) {
        const auto node = pending.extract(pending.begin());
        const std::string& path = node.key();
        std::set<std::size_t> arrived;
        bool goes_on = false;
        for (const auto& progress : node.mapped()) {
            if (progress.next == progress.end)
                arrived.insert(progress.pattern);
            else
                goes_on = true;
        }
        if (const auto cgroup = arrived.empty() ? std::nullopt : at(path.empty() ? "/" : path))
            matches.push_back({*cgroup, {arrived.begin(), arrived.end()}});
        if (!goes_on)
            continue;

        if (visitor)
            visitor(path);
        if (const auto children = list_directory(mount_point_ + path, Entries::directories))
            for (auto& [child, frontier] : descend(node.mapped(), *children))
                pending.emplace(fmt::format("{}/{}", path, child), std::move(frontier));
    }
    return matches;
}

std::map<CgroupId, std::string> CgroupTree::paths() const {
    const std::array everything{Pattern{{{any_levels}}}};
    std::map<CgroupId, std::string> result;
    for (auto& found : match(everything))
        result.emplace(found.cgroup.id, std::move(found.cgroup.path));
    return result;
}

} // namespace autosize
