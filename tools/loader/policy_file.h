// SPDX-License-Identifier: GPL-2.0
// Sizing policies in BPF: from a file into the module, and out again.
#pragma once

#include "kernel/kernel.h"

namespace autosize {

struct PolicyFile {
    std::string path;
    std::string image;
    Policy policy;
};

// Checks all that can be checked without the kernel.
PolicyFile read_policy_file(const std::string& path);

enum class IfLoaded { refuse, replace };

// The policy outlives the process.  One that is replaced goes only once the new one has passed
// the verifier, but its rules move to "auto".  Throws ProgramRefused, among others.
void load_policy(Kernel& kernel, const PolicyFile& file, IfLoaded if_loaded = IfLoaded::refuse);

// The rules that name it move to "auto".  See also await_release().
Policy unload_policy(Kernel& kernel, const std::string& name);

std::optional<Policy> find_policy(Kernel& kernel, const std::string& name);

} // namespace autosize
