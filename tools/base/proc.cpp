// SPDX-License-Identifier: GPL-2.0
#include "base/proc.h"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <memory>
#include <sstream>

#include <mntent.h>
#include <unistd.h>

#include "base/file.h"

namespace autosize {
namespace {

struct CloseMounts {
    void operator()(FILE* table) const { ::endmntent(table); }
};

} // namespace

std::vector<std::string> entries_of(const std::string& directory) {
    return list_directory(directory, Entries::all).value_or(std::vector<std::string>{});
}

std::vector<int> process_ids(const std::string& proc) {
    std::vector<int> ids;
    for (const auto& name : entries_of(proc))
        if (name.find_first_not_of("0123456789") == std::string::npos)
            ids.push_back(std::stoi(name));
    std::sort(ids.begin(), ids.end());
    return ids;
}

std::uint64_t linked_inode(const std::string& link, std::string_view kind) {
    std::array<char, 40> buffer{};
    if (::readlink(link.c_str(), buffer.data(), buffer.size() - 1) < 0)
        return 0;
    const std::string_view target = buffer.data();
    if (!target.starts_with(kind) || !target.substr(kind.size()).starts_with(":["))
        return 0;
    return std::strtoull(&buffer[kind.size() + 2], nullptr, 10);
}

std::pair<int, int> series_of(const std::string& release) {
    std::pair numbers{0, 0};
    char dot = 0;
    std::istringstream(release) >> numbers.first >> dot >> numbers.second;
    return numbers;
}

std::pair<int, int> running_series(const std::string& root) {
    return series_of(try_read(root + "/proc/sys/kernel/osrelease").value_or(""));
}

std::vector<Mount> mounts(const std::string& table) {
    const std::unique_ptr<FILE, CloseMounts> file(::setmntent(table.c_str(), "re"));
    std::vector<Mount> found;
    while (const mntent* mount = file ? ::getmntent(file.get()) : nullptr)
        found.push_back({mount->mnt_dir, mount->mnt_type, mount->mnt_opts});
    return found;
}

std::vector<std::string> mount_points(const std::string& table, std::string_view type) {
    std::vector<std::string> found;
    for (const auto& mount : mounts(table))
        if (mount.type == type)
            found.push_back(mount.point);
    return found;
}

} // namespace autosize
