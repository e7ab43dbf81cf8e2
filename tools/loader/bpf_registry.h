// SPDX-License-Identifier: GPL-2.0
// The struct_ops that the running kernel holds, whoever loaded them.
#pragma once

#include <optional>

#include "kernel/kernel.h"
#include "loader/bpf_object.h"

namespace autosize {

// What this kernel or the loaded module lacks for BPF policies and the congestion hook, if
// anything.  All that it reads lies under the root.
std::optional<std::string> missing_bpf_support(const std::string& root = "");

// Throws ModuleMissing, or says that the subject cannot be loaded and why.
void require_bpf_support(std::string_view subject);

bool congestion_hook_loaded();

// Whether there was one of this name.
bool unregister_ops(OpsType type, const std::string& name);

// Each BPF object pins the module, and the kernel frees one some time after its last use.  This
// waits until only those that are still loaded pin it, and says whether that came true.
bool await_release(Kernel& kernel);

} // namespace autosize
