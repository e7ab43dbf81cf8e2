// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <cstring>

#include <sys/utsname.h>

namespace selftest {

inline constexpr const char* no_bpf_policies = "this kernel does not let a module run BPF programs";

// By the version, so that no fault of the module or the tools can turn into a skip.
inline bool kernel_takes_bpf_policies() {
    utsname system{};
    ::uname(&system);
    return ::strverscmp(system.release, "6.12") >= 0;
}

} // namespace selftest
