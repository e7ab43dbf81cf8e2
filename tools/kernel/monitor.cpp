// SPDX-License-Identifier: GPL-2.0
#include "kernel/monitor.h"

#include <array>

#include <linux/genetlink.h>

#include "base/error.h"
#include "base/file.h"
#include "kernel/protocol.h"

namespace autosize {
namespace {

// The controller's one group has the number of its family.
constexpr std::uint32_t controller_group = GENL_ID_CTRL;

// Global limits such as this one show only in the initial namespace.
bool in_host_network() {
    return exists("/proc/sys/net/ipv4/tcp_mem") || !exists("/proc/sys/net/ipv4");
}

std::optional<netlink::Family> find_module() {
    return netlink::Socket().find_family(TCP_AUTOSIZE_GENL_NAME);
}

Action decode_action(const netlink::Attributes& attributes) {
    const bool sending = attributes.has(TCP_AUTOSIZE_A_SOCK_SEND);
    const auto buffer =
        attributes.nest(sending ? TCP_AUTOSIZE_A_SOCK_SEND : TCP_AUTOSIZE_A_SOCK_RECV);
    return {attributes.number<Action::Kind>(TCP_AUTOSIZE_A_SOCK_ACTION),
            sending ? Direction::send : Direction::recv,
            {buffer.number<std::uint32_t>(TCP_AUTOSIZE_A_BUF_KERNEL_SIZE)}};
}

std::optional<Event> decode_event(const netlink::Reply& reply) {
    const auto attributes = reply.attributes();
    switch (reply.command) {
    case TCP_AUTOSIZE_CMD_RULE_CHANGED:
        return Event{Event::Kind::rule_changed, decode_rule(attributes)};
    case TCP_AUTOSIZE_CMD_RULE_DELETED:
        return Event{Event::Kind::rule_deleted, decode_rule(attributes)};
    case TCP_AUTOSIZE_CMD_BUDGET_EXHAUSTED:
        return Event{Event::Kind::budget_exhausted, decode_rule(attributes),
                     attributes.number<Direction>(TCP_AUTOSIZE_A_RULE_DIRECTION)};
    case TCP_AUTOSIZE_CMD_POLICY_REMOVED:
        return Event{.kind = Event::Kind::policy_removed, .policy = decode_policy(attributes)};
    case TCP_AUTOSIZE_CMD_SOCK_STALLED:
        return Event{.kind = Event::Kind::socket_stalled,
                     .connection = decode_connection(attributes)};
    case TCP_AUTOSIZE_CMD_SOCK_ACTION:
        return Event{.kind = Event::Kind::socket_action,
                     .connection = decode_connection(attributes),
                     .action = decode_action(attributes)};
    case TCP_AUTOSIZE_CMD_SOCK_CLOSED:
        return Event{.kind = Event::Kind::socket_closed,
                     .connection = decode_connection(attributes),
                     .ending = attributes.number<Ending>(TCP_AUTOSIZE_A_SOCK_ENDING)};
    default:
        return std::nullopt;
    }
}

} // namespace

std::string to_string(Action::Kind kind) {
    constexpr std::array names{"raised", "cut", "held-back", "stalled", "dropped"};
    const auto number = static_cast<std::size_t>(kind);
    return number < names.size() ? names.at(number) : fmt::format("unknown-{}", number);
}

std::string to_string(Event::Kind kind) {
    constexpr std::array names{
        "rule-changed", "rule-deleted",   "budget-exhausted", "module-loaded", "module-unloaded",
        "events-lost",  "policy-removed", "socket-stalled",   "socket-action", "socket-closed"};
    return names.at(static_cast<std::size_t>(kind));
}

Monitor::Monitor(std::string group) : group_(std::move(group)) {
    if (!in_host_network())
        throw Error("the module's events reach only the host's network namespace; run this "
                    "under 'nsenter --net=/proc/1/ns/net', or outside the container");
    socket_.join(controller_group);
    follow(find_module());
}

void Monitor::follow(const std::optional<netlink::Family>& family) {
    family_ = 0;
    if (!family)
        return;
    const auto group = family->groups.find(group_);
    if (group != family->groups.end() && socket_.join(group->second))
        family_ = family->id;
}

std::optional<Event> Monitor::on_controller(const netlink::Reply& reply) {
    if (reply.command != CTRL_CMD_NEWFAMILY && reply.command != CTRL_CMD_DELFAMILY)
        return std::nullopt;
    const auto family = netlink::Family::parse(reply);
    if (family.name != TCP_AUTOSIZE_GENL_NAME)
        return std::nullopt;
    const bool loaded = reply.command == CTRL_CMD_NEWFAMILY;
    follow(loaded ? std::optional(family) : std::nullopt);
    return Event{loaded ? Event::Kind::module_loaded : Event::Kind::module_unloaded};
}

std::vector<Event> Monitor::take() {
    const auto notices = socket_.take_notices();
    std::vector<Event> events;
    for (const auto& reply : notices.messages) {
        std::optional<Event> event;
        if (reply.family == GENL_ID_CTRL)
            event = on_controller(reply);
        else if (reply.family == family_)
            event = decode_event(reply);
        if (event)
            events.push_back(std::move(*event));
    }
    if (notices.overflowed) {
        follow(find_module());
        events.push_back({Event::Kind::events_lost});
    }
    return events;
}

} // namespace autosize
