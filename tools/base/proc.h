// SPDX-License-Identifier: GPL-2.0
// Looking through /proc, where anything may be gone or closed to us.  Then the answer is empty.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace autosize {

std::vector<std::string> entries_of(const std::string& directory);

// In rising order.
std::vector<int> process_ids(const std::string& proc);

// The number in a link such as "socket:[1234]"; 0 if the link is to another kind of thing.
std::uint64_t linked_inode(const std::string& link, std::string_view kind);

// The major and the minor number of a kernel's release, such as "6.12.9-amd64".
std::pair<int, int> series_of(const std::string& release);
// Those of the running kernel, as /proc under the root has them.
std::pair<int, int> running_series(const std::string& root);

struct Mount {
    std::string point;
    std::string type;
    std::string options;
};

// From a table such as /proc/self/mounts.
std::vector<Mount> mounts(const std::string& table);
// The same, of one type of file system.
std::vector<std::string> mount_points(const std::string& table, std::string_view type);

} // namespace autosize
