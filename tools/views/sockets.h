// SPDX-License-Identifier: GPL-2.0
// The list of connections.
#pragma once

#include <functional>

#include "output/table.h"
#include "views/survey.h"

namespace autosize::cli {

// Managed ones first, then by cgroup and address.
void sort_sockets(std::vector<Socket>& sockets);

// Marks the sockets that seem to be behind a SYN proxy.  It asks for another survey, to be taken
// after the given pause, only while some socket may be.
void look_for_proxies(Survey& survey, const std::function<Survey(Duration)>& look_again);

// A line for each, then what the reasons in them mean.
std::string render_sockets(const std::vector<Socket>& sockets, const Style& style);

// The buffer's size, and the size that an observing rule would have given it.
std::string describe_size(const Connection& connection, Direction direction);

} // namespace autosize::cli
