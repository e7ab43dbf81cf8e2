// SPDX-License-Identifier: GPL-2.0
// Keeps the config's BPF policies loaded, and the congestion hook while a rule needs it.
#pragma once

#include <map>

#include "daemon/plan.h"
#include "loader/policy_file.h"

namespace autosize::daemon {

// The kernel has no label for a policy's owner, so this remembers what the config has named.
// After a restart, a loaded policy is taken to be the file that bears its name.
class BpfKeeper {
public:
    explicit BpfKeeper(Kernel& kernel) : kernel_(kernel) {}

    // Loads what is missing, and replaces what has changed.  Gives the failures.
    std::vector<std::string> load_policies(const Config& config);

    // As carry_out(), with the hook loaded first if a step or a rule in force needs it.
    Outcome carry_out(const Plan& plan, bool hook_in_use);

    // Unloads what neither a rule nor the config needs any more.  Gives the failures.
    // While the hook is loaded, this reads all the rules.
    std::vector<std::string> unload_unused(const Config& config);

private:
    void load(const PolicyFile& file);
    void unload_dropped(const Config& config);

    Kernel& kernel_;
    std::map<std::string, std::string> images_; // by the policy's name
};

} // namespace autosize::daemon
