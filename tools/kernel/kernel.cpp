// SPDX-License-Identifier: GPL-2.0
#include "kernel/kernel.h"

#include <fmt/core.h>

namespace autosize {

std::string to_string(Group group) {
    constexpr std::array names{"none", "sized", "control", "skipped"};
    const auto number = static_cast<std::size_t>(group);
    return number < names.size() ? names.at(number) : fmt::format("unknown-{}", number);
}

std::string ends_of(const Connection& connection) {
    return fmt::format("{} to {}", to_string(connection.local), to_string(connection.remote));
}

} // namespace autosize
