// SPDX-License-Identifier: GPL-2.0
// Lifting the guard's suspension of a rule.
#pragma once

#include <functional>

#include "output/table.h"

namespace autosize::cli {

struct Resumption {
    std::string cgroup{};
    bool changed = false;
};

// The name may also be the path of a cgroup that is gone, or its last part.  It is no error if
// the rule was not suspended.
Resumption resume(const std::string& name,
                  const std::function<std::string(const std::string&)>& path_of);

std::string render_resumption(const Resumption& result, const Style& style);

} // namespace autosize::cli
