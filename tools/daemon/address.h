// SPDX-License-Identifier: GPL-2.0
// Where the metrics are served.
#pragma once

#include <string>
#include <string_view>

namespace autosize::daemon {

inline constexpr std::string_view default_listen_address = "127.0.0.1:9941";

// From "PORT", "IPV4:PORT", "[IPV6]:PORT" or "localhost:PORT" to a numeric address and its port.
// A bare port is on loopback.  Throws BadValue.
std::string parse_listen_address(std::string_view text);

} // namespace autosize::daemon
