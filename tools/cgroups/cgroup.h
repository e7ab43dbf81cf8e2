// SPDX-License-Identifier: GPL-2.0
// The cgroup v2 tree, and the names by which people choose from it.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace autosize {

// The inode number of a cgroup's directory.  A cgroup that is made again gets a new one.
enum class CgroupId : std::uint64_t {};

struct Cgroup {
    CgroupId id{};
    std::string path{}; // from the mount point, with a leading slash
};

// Whether the path is that cgroup's, or of one below it.
bool lies_within(const std::string& path, const std::string& top);

// Where a program in a container has the host's files, from $TCP_AUTOSIZE_HOST_ROOT; or "".  With
// it, the tools work on the host's cgroups and not on the container's.
std::string host_root();

// What the host has on cgroup v1, such as "memory" or "name=systemd".
std::vector<std::string> v1_controllers(const std::string& root = "");

// How to get cgroup v2 where it is not mounted.
std::string cgroup2_fix(const std::string& root = "");

// Removes the entries for a path and all below it, and gives their values.  The root's path is "".
template <typename Value>
std::vector<Value> take_subtree(std::map<std::string, Value>& by_path, const std::string& top) {
    std::vector<Value> values;
    if (const auto entry = by_path.extract(top))
        values.push_back(entry.mapped());
    const auto prefix = top + '/';
    for (auto entry = by_path.lower_bound(prefix);
         entry != by_path.end() && entry->first.starts_with(prefix); entry = by_path.erase(entry))
        values.push_back(entry->second);
    return values;
}

// Chooses cgroups by their paths, one step for each level.
struct Pattern {
    struct Step {
        std::string name;
        bool wild = false;    // the name is a glob
        bool repeats = false; // it takes any number of levels, or none
    };
    using Route = std::vector<Step>;

    std::vector<Route> routes;
};

class CgroupTree {
public:
    // A cgroup, and the positions of the patterns that chose it, in rising order.
    struct Match {
        Cgroup cgroup;
        std::vector<std::size_t> patterns;
    };
    using Visitor = std::function<void(const std::string& path)>; // the root's is ""

    explicit CgroupTree(std::string mount_point) : mount_point_(std::move(mount_point)) {}

    // Where the table of mounts has cgroup2, if it does.
    static std::optional<std::string> find_mount(const std::string& mounts = "/proc/self/mounts");
    // Throws, with the fix, if it is not mounted.
    static CgroupTree mounted();

    const std::string& mount_point() const { return mount_point_; }
    std::optional<Cgroup> at(const std::string& path) const;
    // Whether that cgroup, and not a later one of the same name, is at the path.
    bool still_has(CgroupId cgroup, const std::string& path) const {
        const auto found = at(path);
        return found && found->id == cgroup;
    }

    // A path with or without the mount point, or a unit's name.  Throws unless it names just one.
    Cgroup resolve(std::string_view name) const;

    // Reads the same names with *, ?, [...] and ** in them.  Throws BadValue.
    Pattern compile(std::string_view glob) const;

    // Sorted by path.  The visitor is told of each directory in which a new cgroup could lead to
    // a match, before that directory is read, so a watch set there misses nothing.  Only the cgroup
    // at the top path and those below it are read.
    std::vector<Match> match(std::span<const Pattern> patterns, const Visitor& visitor = {},
                             const std::string& top = "") const;

    std::map<CgroupId, std::string> paths() const;

private:
    std::vector<std::string> levels_of(std::string_view name) const;

    std::string mount_point_;
};

} // namespace autosize
