// SPDX-License-Identifier: GPL-2.0
#include "cgroups/container.h"

#include <fmt/core.h>

#include "base/text.h"

namespace autosize {

std::string Container::short_name() const {
    constexpr std::size_t short_id = 12;
    std::vector parts{pod_namespace, pod, name};
    std::erase(parts, "");
    return parts.empty() ? id.substr(0, short_id) : join(parts, "/");
}

std::string Container::title() const {
    return fmt::format("{} ({}{})", short_name(), runtime,
                       user ? fmt::format(" of user {}", *user) : "");
}

} // namespace autosize
