// SPDX-License-Identifier: GPL-2.0
#include "daemon/address.h"

#include <charconv>
#include <cstdint>

#include <arpa/inet.h>

#include "base/error.h"
#include "base/text.h"

namespace autosize::daemon {
namespace {

bool is_numeric_host(const std::string& host) {
    in6_addr address{};
    if (host.find('\0') != std::string::npos)
        return false;
    if (host.starts_with('[') && host.ends_with(']'))
        return ::inet_pton(AF_INET6, host.substr(1, host.size() - 2).c_str(), &address) == 1;
    return ::inet_pton(AF_INET, host.c_str(), &address) == 1;
}

} // namespace

std::string parse_listen_address(std::string_view text) {
    text = trim(text);
    const auto colon = text.rfind(':');
    const auto digits = text.substr(colon + 1);
    auto host = colon == std::string_view::npos ? "localhost" : lower_case(text.substr(0, colon));
    if (host == "localhost")
        host = "127.0.0.1";

    std::uint16_t port = 0;
    const char* end = digits.data() + digits.size();
    if (std::from_chars(digits.data(), end, port).ptr != end || port == 0)
        throw BadValue("'{}' does not end in a port from 1 to 65535, as \"{}\" does", text,
                       default_listen_address);
    if (!is_numeric_host(host))
        throw BadValue("'{0}' does not start with a numeric address; write \"127.0.0.1:{1}\" or "
                       "\"[::1]:{1}\", or \"0.0.0.0:{1}\" to serve other hosts",
                       text, port);
    return fmt::format("{}:{}", host, port);
}

} // namespace autosize::daemon
