// SPDX-License-Identifier: GPL-2.0
#include "lib/kernel.h"

#include <fmt/core.h>

namespace autosize {

std::string to_string(const Endpoint& endpoint) {
    if (endpoint.address.find(':') == std::string::npos)
        return fmt::format("{}:{}", endpoint.address, endpoint.port);
    return fmt::format("[{}]:{}", endpoint.address, endpoint.port);
}

std::string ends_of(const Connection& connection) {
    return fmt::format("{} to {}", to_string(connection.local), to_string(connection.remote));
}

} // namespace autosize
