// SPDX-License-Identifier: GPL-2.0
// The configurations that every scenario is compared under.
#pragma once

#include <string>
#include <vector>

#include "selftests/bench/tool/scenario.h"

namespace bench {

enum class Sizer { kernel, module, bpf_engine };

struct Variant {
    std::string name;
    Settings end_sysctls;
    Sizer sizer = Sizer::kernel;
    Settings module_sysctls{}; // these beat the scenario's
    std::string bpf{};         // a shipped policy to load, or the congestion hook
    bool by_default = true;
};

const std::vector<Variant>& variants();
const Variant& find_variant(const std::string& name);

} // namespace bench
