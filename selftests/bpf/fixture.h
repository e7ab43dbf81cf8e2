// SPDX-License-Identifier: GPL-2.0
// The module's own fixture, on a kernel that can take BPF policies.
#pragma once

#include <cstring>
#include <optional>

#include <sys/utsname.h>

#include "selftests/module/fixture.h"
#include "testbed/bpf.h"

namespace selftest {

class BpfTest : public ModuleTest {
protected:
    // By the version, so that no fault of the module or the tools can turn into a skip.
    void SetUp() override {
        utsname system{};
        ::uname(&system);
        if (::strverscmp(system.release, "6.9") < 0)
            GTEST_SKIP() << "this kernel does not let modules define struct_ops";
    }

    // It goes just before the module, whose removal fails if anything still pins it.
    std::optional<LoadedBpf> bpf;
};

} // namespace selftest
