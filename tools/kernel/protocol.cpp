// SPDX-License-Identifier: GPL-2.0
#include "kernel/protocol.h"

#include <array>

#include <arpa/inet.h>

namespace autosize {
namespace {

using netlink::Attributes;

Bytes size64(const Attributes& from, int type) {
    return {from.number<std::uint64_t>(type)};
}

Bytes size32(const Attributes& from, int type) {
    return {from.number<std::uint32_t>(type)};
}

std::optional<RuleLink> decode_link(const Attributes& from, int type) {
    if (!from.has(type))
        return std::nullopt;
    const auto id = from.number<CgroupId>(type);
    return id == host_id ? RuleLink{id, Rule{}.name()} : RuleLink{id};
}

Pool decode_pool(const Attributes& from) {
    Pool pool{.budget = size64(from, TCP_AUTOSIZE_A_POOL_BUDGET),
              .charged = size64(from, TCP_AUTOSIZE_A_POOL_CHARGED),
              .queued = size64(from, TCP_AUTOSIZE_A_POOL_QUEUED),
              .wanted = size64(from, TCP_AUTOSIZE_A_POOL_WANTED),
              .share = size64(from, TCP_AUTOSIZE_A_POOL_SHARE),
              .sockets = from.number<std::uint32_t>(TCP_AUTOSIZE_A_POOL_SOCKETS),
              .limited = from.number<std::uint32_t>(TCP_AUTOSIZE_A_POOL_LIMITED),
              .promised = size64(from, TCP_AUTOSIZE_A_POOL_PROMISED),
              .capped = from.number<std::uint32_t>(TCP_AUTOSIZE_A_POOL_CAPPED),
              .stalled = from.number<std::uint32_t>(TCP_AUTOSIZE_A_POOL_STALLED)};
    if (!from.has(TCP_AUTOSIZE_A_POOL_PROMISED) && pool.charged > pool.queued)
        pool.promised = pool.charged - pool.queued;
    if (pool.limited > 0)
        pool.limited_by = decode_link(from, TCP_AUTOSIZE_A_POOL_LIMITED_BY);
    return pool;
}

Settings decode_settings(const Attributes& from) {
    return {.policy = {from.string(TCP_AUTOSIZE_A_RULE_SEND_POLICY),
                       from.string(TCP_AUTOSIZE_A_RULE_RECV_POLICY)},
            .share = from.number<Share>(TCP_AUTOSIZE_A_RULE_SHARE),
            .budget = {size64(from, TCP_AUTOSIZE_A_RULE_SEND_BUDGET),
                       size64(from, TCP_AUTOSIZE_A_RULE_RECV_BUDGET)},
            .max_buf = size64(from, TCP_AUTOSIZE_A_RULE_MAX_BUF),
            .app_buffers = from.number<AppBuffers>(TCP_AUTOSIZE_A_RULE_APP_BUFFERS),
            .observe = from.has(TCP_AUTOSIZE_A_RULE_OBSERVE),
            .send_hook = from.number<SendHook>(TCP_AUTOSIZE_A_RULE_SEND_HOOK),
            .window_scale = from.number<WindowScale>(TCP_AUTOSIZE_A_RULE_WINDOW_SCALE),
            .at_most = from.has(TCP_AUTOSIZE_A_RULE_AT_MOST),
            .patterns = from.string(TCP_AUTOSIZE_A_RULE_PATTERNS),
            .stay_in_fleet = from.has(TCP_AUTOSIZE_A_RULE_STAY_IN_FLEET),
            .sample = from.has(TCP_AUTOSIZE_A_RULE_SAMPLE)
                          ? from.number<std::uint32_t>(TCP_AUTOSIZE_A_RULE_SAMPLE)
                          : TCP_AUTOSIZE_LOTS,
            .lot_offset = from.number<std::uint32_t>(TCP_AUTOSIZE_A_RULE_LOT_OFFSET),
            .skip_ports = from.list<PortRange>(TCP_AUTOSIZE_A_RULE_SKIP_PORTS),
            .skip_peers = from.list<Prefix>(TCP_AUTOSIZE_A_RULE_SKIP_PEERS),
            .loopback = from.has(TCP_AUTOSIZE_A_RULE_LOOPBACK)};
}

Interventions decode_interventions(const Attributes& from) {
    return {from.number<std::uint64_t>(TCP_AUTOSIZE_A_RULE_WINDOW_TRIMS),
            from.number<std::uint64_t>(TCP_AUTOSIZE_A_RULE_WINDOW_WITHDRAWALS),
            from.number<std::uint64_t>(TCP_AUTOSIZE_A_RULE_WITHDRAWN_DROPS)};
}

Endpoint decode_endpoint(const Attributes& from, int address_type, int port_type) {
    const auto raw = from.find(address_type).value_or("");
    std::array<char, INET6_ADDRSTRLEN> text{};
    if (raw.size() == sizeof(in_addr) || raw.size() == sizeof(in6_addr))
        ::inet_ntop(raw.size() == sizeof(in_addr) ? AF_INET : AF_INET6, raw.data(), text.data(),
                    text.size());
    return {text.data(), from.number<std::uint16_t>(port_type)};
}

Buffer decode_buffer(const Attributes& from) {
    Buffer buffer{.reason = from.number<Reason>(TCP_AUTOSIZE_A_BUF_REASON),
                  .size = size32(from, TCP_AUTOSIZE_A_BUF_SIZE),
                  .queued = size32(from, TCP_AUTOSIZE_A_BUF_QUEUED),
                  .window = size32(from, TCP_AUTOSIZE_A_BUF_WINDOW),
                  .window_scale = from.number<std::uint8_t>(TCP_AUTOSIZE_A_BUF_WSCALE),
                  .rtt = Duration(from.number<std::uint32_t>(TCP_AUTOSIZE_A_BUF_RTT_US)),
                  .transferred = size64(from, TCP_AUTOSIZE_A_BUF_BYTES),
                  .limited_by = decode_link(from, TCP_AUTOSIZE_A_BUF_LIMITED_BY)};
    if (from.has(TCP_AUTOSIZE_A_BUF_APP_SIZE))
        buffer.app_size = size32(from, TCP_AUTOSIZE_A_BUF_APP_SIZE);
    if (from.has(TCP_AUTOSIZE_A_BUF_POLICY))
        buffer.decision = Buffer::Decision{from.string(TCP_AUTOSIZE_A_BUF_POLICY),
                                           size32(from, TCP_AUTOSIZE_A_BUF_WANTED),
                                           size32(from, TCP_AUTOSIZE_A_BUF_GRANTED)};
    return buffer;
}

void add_what_trials_compare(const Attributes& from, Connection& connection) {
    connection.lot = from.number<std::uint8_t>(TCP_AUTOSIZE_A_SOCK_LOT);
    if (from.has(TCP_AUTOSIZE_A_SOCK_GROUP))
        connection.group = from.number<Group>(TCP_AUTOSIZE_A_SOCK_GROUP);
    connection.sampled_by = from.number<CgroupId>(TCP_AUTOSIZE_A_SOCK_SAMPLED_BY);
    connection.sending = Duration(from.number<std::uint64_t>(TCP_AUTOSIZE_A_SOCK_SENDING_US));
    connection.segments = from.number<std::uint32_t>(TCP_AUTOSIZE_A_SOCK_SEGMENTS);
    connection.retransmissions = from.number<std::uint32_t>(TCP_AUTOSIZE_A_SOCK_RETRANSMISSIONS);
    if (from.has(TCP_AUTOSIZE_A_SOCK_WAITS_AT))
        connection.waits_at = from.number<std::uint32_t>(TCP_AUTOSIZE_A_SOCK_WAITS_AT);
}

} // namespace

Rule decode_rule(const Attributes& attributes) {
    const auto id = attributes.number<CgroupId>(TCP_AUTOSIZE_A_RULE_CGROUP_ID);
    return {.cgroup = {id, id == fleet_id ? fleet_name
                                          : attributes.string(TCP_AUTOSIZE_A_RULE_CGROUP_PATH)},
            .settings = decode_settings(attributes),
            .owner = attributes.string(TCP_AUTOSIZE_A_RULE_OWNER),
            .enabled = attributes.has(TCP_AUTOSIZE_A_RULE_ENABLED),
            .pool = {decode_pool(attributes.nest(TCP_AUTOSIZE_A_RULE_SEND_POOL)),
                     decode_pool(attributes.nest(TCP_AUTOSIZE_A_RULE_RECV_POOL))},
            .parent = decode_link(attributes, TCP_AUTOSIZE_A_RULE_PARENT_ID),
            .interventions = decode_interventions(attributes),
            .own_netns_only = attributes.has(TCP_AUTOSIZE_A_RULE_OWN_NETNS_ONLY)};
}

Connection decode_connection(const Attributes& attributes) {
    Connection connection{.local = decode_endpoint(attributes, TCP_AUTOSIZE_A_SOCK_LOCAL_ADDR,
                                                   TCP_AUTOSIZE_A_SOCK_LOCAL_PORT),
                          .remote = decode_endpoint(attributes, TCP_AUTOSIZE_A_SOCK_REMOTE_ADDR,
                                                    TCP_AUTOSIZE_A_SOCK_REMOTE_PORT),
                          .state = attributes.number<std::uint8_t>(TCP_AUTOSIZE_A_SOCK_STATE),
                          .inode = attributes.number<std::uint64_t>(TCP_AUTOSIZE_A_SOCK_INODE),
                          .netns = attributes.number<std::uint32_t>(TCP_AUTOSIZE_A_SOCK_NETNS),
                          .cgroup = attributes.number<CgroupId>(TCP_AUTOSIZE_A_SOCK_CGROUP_ID),
                          .observed = attributes.has(TCP_AUTOSIZE_A_SOCK_OBSERVED),
                          .cwnd = size64(attributes, TCP_AUTOSIZE_A_SOCK_CWND),
                          .buffer = {decode_buffer(attributes.nest(TCP_AUTOSIZE_A_SOCK_SEND)),
                                     decode_buffer(attributes.nest(TCP_AUTOSIZE_A_SOCK_RECV))},
                          .stalled = attributes.has(TCP_AUTOSIZE_A_SOCK_STALLED)};
    if (attributes.has(TCP_AUTOSIZE_A_SOCK_RULE_ID))
        connection.rule = attributes.number<CgroupId>(TCP_AUTOSIZE_A_SOCK_RULE_ID);
    if (attributes.has(TCP_AUTOSIZE_A_SOCK_KERNEL_WSCALE))
        connection.kernel_window_scale =
            attributes.number<std::uint8_t>(TCP_AUTOSIZE_A_SOCK_KERNEL_WSCALE);
    add_what_trials_compare(attributes, connection);
    return connection;
}

Counter decode_counter(const Attributes& attributes) {
    return {attributes.string(TCP_AUTOSIZE_A_COUNTER_NAME),
            attributes.string(TCP_AUTOSIZE_A_COUNTER_HELP),
            attributes.number<std::uint64_t>(TCP_AUTOSIZE_A_COUNTER_VALUE)};
}

Policy decode_policy(const Attributes& attributes) {
    return {
        attributes.string(TCP_AUTOSIZE_A_POLICY_NAME),
        {attributes.has(TCP_AUTOSIZE_A_POLICY_SEND), attributes.has(TCP_AUTOSIZE_A_POLICY_RECV)},
        attributes.has(TCP_AUTOSIZE_A_POLICY_BPF)};
}

} // namespace autosize
