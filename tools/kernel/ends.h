// SPDX-License-Identifier: GPL-2.0
// The two ends of a connection, and ways to choose connections by them.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace autosize {

struct Endpoint {
    std::string address{};
    std::uint16_t port = 0;

    auto operator<=>(const Endpoint&) const = default;
};

// From the four words of an IPv6 address, in which one of IPv4 may be mapped.
Endpoint endpoint_of(const std::uint32_t* address, std::uint16_t port);

// "192.0.2.1:443" or "[2001:db8::1]:443"
std::string to_string(const Endpoint& endpoint);

// Laid out as struct tcp_autosize_port_range.
struct PortRange {
    std::uint16_t first = 0;
    std::uint16_t last = 0;

    bool operator==(const PortRange&) const = default;
    bool contains(std::uint16_t port) const { return port >= first && port <= last; }
};

// Laid out as struct tcp_autosize_prefix.  One of IPv4 is mapped to IPv6.
struct Prefix {
    std::array<std::uint8_t, 16> address{};
    std::uint32_t length = 0;

    bool operator==(const Prefix&) const = default;
    // No prefix of IPv6 contains an address of IPv4.
    bool contains(const std::string& peer) const;
};

// "443, 8000-8099" and "192.0.2.0/24, 2001:db8::1"; or "none".  They throw BadValue.
std::vector<PortRange> parse_ports(std::string_view text);
std::vector<Prefix> parse_prefixes(std::string_view text);

std::string to_string(PortRange range);
std::string to_string(const Prefix& prefix);

template <typename Item>
std::vector<std::string> to_strings(const std::vector<Item>& items) {
    std::vector<std::string> texts;
    texts.reserve(items.size());
    for (const auto& item : items)
        texts.push_back(to_string(item));
    return texts;
}

// A connection must have one of the ports, at either end, and one of the peers.  An empty list
// stands for any.
struct EndsFilter {
    std::vector<PortRange> ports{};
    std::vector<Prefix> peers{};

    bool passes(const Endpoint& local, const Endpoint& remote) const;
};

} // namespace autosize
