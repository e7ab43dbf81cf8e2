// SPDX-License-Identifier: GPL-2.0
// autosize_cubic, the congestion control that rules with send_hook "congestion" need.
#pragma once

#include "base/file.h"
#include "kernel/kernel.h"

namespace autosize {

bool needs_congestion_hook(const Settings& settings);

// Make one around a change of rules.  From its first load or unload to its end, it keeps other
// processes from unloading the hook ahead of a rule that is about to need it.
class CongestionHook {
public:
    explicit CongestionHook(Kernel& kernel) : kernel_(kernel) {}

    // The host's rule counts even while it is off, so that sysctl can turn it on again.
    std::vector<Rule> users() const;

    // Each says whether it changed anything.  See also await_release().
    bool load();
    bool unload_if_unused();

private:
    void lock();

    Kernel& kernel_;
    std::optional<Descriptor> lock_;
};

} // namespace autosize
