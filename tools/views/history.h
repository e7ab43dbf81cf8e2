// SPDX-License-Identifier: GPL-2.0
// What the module has done to connections, for people.
#pragma once

#include "output/table.h"
#include "store/history.h"

namespace autosize::cli {

// A line for each entry, and then what the history may lack since that time.
std::string render_history(const History& history, WallTime since, bool is_kept,
                           const Style& style);

} // namespace autosize::cli
