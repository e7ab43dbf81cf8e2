// SPDX-License-Identifier: GPL-2.0
// The module's own fixture, on a kernel that can take BPF policies.
#pragma once

#include <optional>

#include "kernel.h"
#include "selftests/module/fixture.h"
#include "selftests/testbed/bpf.h"

namespace selftest {

class BpfTest : public ModuleTest {
protected:
    void SetUp() override {
        if (!kernel_takes_bpf_policies())
            GTEST_SKIP() << no_bpf_policies;
    }

    // It goes just before the module, whose removal fails if anything still pins it.
    std::optional<LoadedBpf> bpf;
};

} // namespace selftest
