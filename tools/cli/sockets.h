// SPDX-License-Identifier: GPL-2.0
// The list of connections.
#pragma once

#include "cli/survey.h"
#include "cli/table.h"

namespace autosize::cli {

// Managed ones first, then by cgroup and address.
void sort_sockets(std::vector<Socket>& sockets);

// A line for each, then what the reasons in them mean.
std::string render_sockets(const std::vector<Socket>& sockets, const Style& style);

// The buffer's size, and the size that an observing rule would have given it.
std::string describe_size(const Connection& connection, Direction direction);

} // namespace autosize::cli
