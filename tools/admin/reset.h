// SPDX-License-Identifier: GPL-2.0
// Undoing all that tcp-autosize and the daemon have set, so that the module can be removed.
#pragma once

#include "kernel/kernel.h"
#include "output/table.h"

namespace autosize::cli {

struct Reset {
    std::vector<std::string> disabled{}; // cgroups
    std::vector<std::string> unloaded{}; // policies, and the congestion hook
    bool daemon_had_rules = false;
    // The sysctls are not touched, so these stay as they were.
    bool host_enabled = false;
    bool host_holds_hook = false;
};

Reset reset(Kernel& kernel);

std::string render_reset(const Reset& result, const Style& style);

} // namespace autosize::cli
