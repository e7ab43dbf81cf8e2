// SPDX-License-Identifier: GPL-2.0
// How short socket memory is, on the host and under a cgroup's memory.max.
#pragma once

#include <optional>
#include <string>

#include "base/units.h"

namespace autosize {

Bytes page_size();
Bytes installed_memory();

// Of all namespaces together.
struct TcpMemory {
    Bytes used{};
    bool under_pressure = false;
};

TcpMemory read_tcp_memory();

struct CgroupMemory {
    Bytes limit{};
    Bytes used{};
    Bytes sockets{};
    std::uint64_t limit_hits = 0;
    std::uint64_t sockets_throttled = 0; // few kernels count this
};

// Nothing if the cgroup in that directory has no limit of its own.
std::optional<CgroupMemory> read_cgroup_memory(const std::string& directory);

} // namespace autosize
