// SPDX-License-Identifier: GPL-2.0
// Reads a scenario's [[program]].
#pragma once

#include "selftests/bench/tool/table.h"

namespace bench {

// Throws, with the line, if the program could not run.
Habits read_habits(const toml::node& node);

} // namespace bench
