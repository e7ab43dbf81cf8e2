// SPDX-License-Identifier: GPL-2.0
#include "kernel/ends.h"

#include <algorithm>
#include <array>
#include <optional>

#include <arpa/inet.h>

#include "base/error.h"
#include "base/text.h"
#include "tcp_autosize.h"

namespace autosize {
namespace {

static_assert(sizeof(PortRange) == sizeof(tcp_autosize_port_range));
static_assert(sizeof(Prefix) == sizeof(tcp_autosize_prefix));

using Address = decltype(Prefix::address);

constexpr unsigned address_bits = 128;
constexpr unsigned mapping_bits = 96;
constexpr Address mapping{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff};

Address masked(Address address, unsigned length) {
    for (unsigned bit = length; bit < address_bits; ++bit)
        address.at(bit / 8) &= ~(0x80U >> bit % 8);
    return address;
}

bool is_ipv4(const Address& address) {
    return masked(address, mapping_bits) == mapping;
}

std::optional<Address> read_address(const std::string& text) {
    Address address = mapping;
    if (text.find('\0') == std::string::npos &&
        (::inet_pton(AF_INET, text.c_str(), &address[mapping_bits / 8]) == 1 ||
         ::inet_pton(AF_INET6, text.c_str(), address.data()) == 1))
        return address;
    return std::nullopt;
}

PortRange parse_range(std::string_view text) {
    const auto dash = text.find('-');
    const auto first = whole_number(text.substr(0, dash), UINT16_MAX);
    const auto last = dash == text.npos ? first : whole_number(text.substr(dash + 1), UINT16_MAX);
    if (!first || !last || *first == 0 || *first > *last)
        throw BadValue("'{}' is not a port from 1 to 65535, or a range such as 8000-8099", text);
    return {static_cast<std::uint16_t>(*first), static_cast<std::uint16_t>(*last)};
}

Prefix parse_prefix(std::string_view text) {
    const auto slash = text.find('/');
    const std::string host(text.substr(0, slash));
    const auto address = read_address(host);
    if (!address)
        throw BadValue("'{}' is not an address, or a prefix such as 203.0.113.0/24", text);
    const unsigned implied = host.find(':') == host.npos ? mapping_bits : 0;
    const auto length = slash == text.npos
                            ? address_bits - implied
                            : whole_number(text.substr(slash + 1), address_bits - implied);
    if (!length)
        throw BadValue("'{}' needs a length from 0 to {}", text, address_bits - implied);
    const Prefix prefix{masked(*address, *length + implied), *length + implied};
    if (prefix.address != *address)
        throw BadValue("'{}' has bits beyond its length; write {} for the network, or {} for the "
                       "one host",
                       text, to_string(prefix), host);
    return prefix;
}

template <typename Item>
std::vector<Item> parse_list(std::string_view text, Item (*parse)(std::string_view)) {
    std::vector<Item> items;
    if (lower_case(trim(text)) == "none")
        return items;
    for (const auto& piece : split(text, ','))
        if (const auto item = parse(trim(piece)); std::ranges::count(items, item) == 0)
            items.push_back(item);
    if (items.empty())
        parse(text);
    return items;
}

} // namespace

Endpoint endpoint_of(const std::uint32_t* address, std::uint16_t port) {
    const bool ipv4 = address[0] == 0 && address[1] == 0 && ntohl(address[2]) == 0xffff;
    std::array<char, INET6_ADDRSTRLEN> text{};
    ::inet_ntop(ipv4 ? AF_INET : AF_INET6, address + (ipv4 ? 3 : 0), text.data(), text.size());
    return {text.data(), port};
}

std::string to_string(const Endpoint& endpoint) {
    if (endpoint.address.find(':') == std::string::npos)
        return fmt::format("{}:{}", endpoint.address, endpoint.port);
    return fmt::format("[{}]:{}", endpoint.address, endpoint.port);
}

bool Prefix::contains(const std::string& peer) const {
    const auto other = read_address(peer);
    return other && is_ipv4(*other) == is_ipv4(address) &&
           masked(*other, length) == masked(address, length);
}

std::vector<PortRange> parse_ports(std::string_view text) {
    return parse_list(text, parse_range);
}

std::vector<Prefix> parse_prefixes(std::string_view text) {
    return parse_list(text, parse_prefix);
}

std::string to_string(PortRange range) {
    return range.first == range.last ? std::to_string(range.first)
                                     : fmt::format("{}-{}", range.first, range.last);
}

std::string to_string(const Prefix& prefix) {
    const unsigned implied =
        is_ipv4(prefix.address) && prefix.length >= mapping_bits ? mapping_bits : 0;
    std::array<char, INET6_ADDRSTRLEN> text{};
    ::inet_ntop(implied > 0 ? AF_INET : AF_INET6, &prefix.address.at(implied / 8), text.data(),
                text.size());
    return fmt::format("{}/{}", text.data(), prefix.length - implied);
}

bool EndsFilter::passes(const Endpoint& local, const Endpoint& remote) const {
    const auto has_port = [&](PortRange range) {
        return range.contains(local.port) || range.contains(remote.port);
    };
    const auto has_peer = [&](const Prefix& prefix) { return prefix.contains(remote.address); };
    return (ports.empty() || std::ranges::any_of(ports, has_port)) &&
           (peers.empty() || std::ranges::any_of(peers, has_peer));
}

} // namespace autosize
