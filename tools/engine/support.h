// SPDX-License-Identifier: GPL-2.0
// What this host lets the engine do.  These functions only read, and only under the root.
#pragma once

#include <optional>
#include <string>

#include "base/units.h"

namespace autosize::engine {

// What the kernel lacks for it, if anything.
std::optional<std::string> find_obstacle(const std::string& root = "");

// Whether connections that are already open can be sized.
bool takes_over_connections(const std::string& root = "");

// Of a sysctl such as "net/core/wmem_max"; 0 if it cannot be read.
std::uint64_t read_first_number(const std::string& name, const std::string& root = "");

// With this, a buffer can fill 1 Gbit/s at 400 ms.
inline constexpr const char* wmem_max_command = "sudo sysctl net.core.wmem_max=67108864";
inline constexpr const char* wmem_max_side_effect =
    "Any program can then give a socket a send buffer of up to 128M, with SO_SNDBUF.";

// How far wmem_max holds the engine back, if that command would help.
std::optional<std::string> wmem_max_limit(const std::string& root = "");

} // namespace autosize::engine
