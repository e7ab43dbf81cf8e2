// SPDX-License-Identifier: GPL-2.0
#include "kernel/client.h"

#include "base/error.h"
#include "kernel/protocol.h"

namespace autosize {
namespace {

using netlink::Request;

bool wants_whole_host() {
    return !host_root().empty();
}

void put_target(Request& request, CgroupId cgroup, const Claim& claim) {
    request.number(TCP_AUTOSIZE_A_RULE_CGROUP_ID, cgroup)
        .flag(TCP_AUTOSIZE_A_RULE_IF_OWNER, claim.only_own)
        .flag(TCP_AUTOSIZE_A_RULE_WHOLE_HOST, wants_whole_host());
    if (!claim.owner.empty())
        request.string(TCP_AUTOSIZE_A_RULE_OWNER, claim.owner);
}

void put_settings(Request& request, const Settings& settings) {
    request.string(TCP_AUTOSIZE_A_RULE_SEND_POLICY, settings.policy.send)
        .string(TCP_AUTOSIZE_A_RULE_RECV_POLICY, settings.policy.recv)
        .number(TCP_AUTOSIZE_A_RULE_SHARE, settings.share)
        .number(TCP_AUTOSIZE_A_RULE_SEND_BUDGET, settings.budget.send.count)
        .number(TCP_AUTOSIZE_A_RULE_RECV_BUDGET, settings.budget.recv.count)
        .number(TCP_AUTOSIZE_A_RULE_MAX_BUF, settings.max_buf.count)
        .number(TCP_AUTOSIZE_A_RULE_APP_BUFFERS, settings.app_buffers)
        .number(TCP_AUTOSIZE_A_RULE_SEND_HOOK, settings.send_hook)
        .flag(TCP_AUTOSIZE_A_RULE_OBSERVE, settings.observe)
        .flag(TCP_AUTOSIZE_A_RULE_AT_MOST, settings.at_most);
    if (!settings.patterns.empty())
        request.string(TCP_AUTOSIZE_A_RULE_PATTERNS, settings.patterns);
    // An older module does not know these.
    request.list(TCP_AUTOSIZE_A_RULE_SKIP_PORTS, settings.skip_ports)
        .list(TCP_AUTOSIZE_A_RULE_SKIP_PEERS, settings.skip_peers)
        .flag(TCP_AUTOSIZE_A_RULE_LOOPBACK, settings.loopback);
    if (settings.sample != TCP_AUTOSIZE_LOTS)
        request.number(TCP_AUTOSIZE_A_RULE_SAMPLE, settings.sample)
            .number(TCP_AUTOSIZE_A_RULE_LOT_OFFSET, settings.lot_offset);
    if (settings.window_scale != WindowScale::automatic)
        request.number(TCP_AUTOSIZE_A_RULE_WINDOW_SCALE, settings.window_scale);
}

} // namespace

bool is_too_new(const Rejection& rejection) {
    return std::string_view(rejection.what()).starts_with("Unknown attribute");
}

bool Client::module_loaded() {
    const auto family = socket_.find_family(TCP_AUTOSIZE_GENL_NAME);
    family_ = family ? family->id : 0;
    return family.has_value();
}

std::vector<netlink::Reply> Client::ask(tcp_autosize_cmd command, Request::Kind kind,
                                        const Filler& fill) {
    if (family_ == 0)
        module_loaded();
    while (family_ != 0) {
        Request request(family_, command, kind);
        if (fill)
            fill(request);
        try {
            return socket_.exchange(request);
        } catch (const Rejection& rejection) {
            // A dump cannot take hold of a module that has begun to unload.
            if (rejection.code() == EPROTONOSUPPORT)
                break;
            // A family that has gone answers ENOENT, and comes back under another number.
            const auto asked = family_;
            if (rejection.code() != ENOENT || (module_loaded() && family_ == asked))
                throw;
        }
    }
    throw ModuleMissing();
}

template <typename Item>
std::vector<Item> Client::dump(tcp_autosize_cmd command, Item (*decode)(const netlink::Attributes&),
                               const Filler& fill) {
    const auto replies = ask(command, Request::Kind::dump, fill);
    std::vector<Item> items;
    items.reserve(replies.size());
    for (const auto& reply : replies)
        items.push_back(decode(reply.attributes()));
    return items;
}

std::vector<Rule> Client::rules() {
    return dump(TCP_AUTOSIZE_CMD_RULE_GET, decode_rule, [](Request& request) {
        request.flag(TCP_AUTOSIZE_A_RULE_WHOLE_HOST, wants_whole_host());
    });
}

std::vector<Connection> Client::connections(std::optional<CgroupId> subtree) {
    return dump(TCP_AUTOSIZE_CMD_SOCK_GET, decode_connection, [subtree](Request& request) {
        request.flag(TCP_AUTOSIZE_A_SOCK_WHOLE_HOST, wants_whole_host());
        if (subtree)
            request.number(TCP_AUTOSIZE_A_SOCK_CGROUP_ID, *subtree);
    });
}

std::vector<Counter> Client::counters() {
    return dump(TCP_AUTOSIZE_CMD_COUNTER_GET, decode_counter);
}

std::vector<Policy> Client::policies() {
    return dump(TCP_AUTOSIZE_CMD_POLICY_GET, decode_policy);
}

void Client::set_rule(CgroupId cgroup, const Settings& settings, const Claim& claim) {
    const auto set = [&](bool stay_in_fleet) {
        ask(TCP_AUTOSIZE_CMD_RULE_SET, Request::Kind::change, [&](Request& request) {
            put_target(request, cgroup, claim);
            put_settings(request, settings);
            request.flag(TCP_AUTOSIZE_A_RULE_STAY_IN_FLEET, stay_in_fleet)
                .flag(TCP_AUTOSIZE_A_RULE_TEMPORARY, claim.temporary);
        });
    };
    try {
        set(settings.stay_in_fleet);
    } catch (const Rejection& rejection) {
        // It must be possible to turn a policy off under an older module too.
        if (!settings.stay_in_fleet || !is_too_new(rejection))
            throw;
        set(false);
    }
}

void Client::delete_rule(CgroupId cgroup, const Claim& claim) {
    ask(TCP_AUTOSIZE_CMD_RULE_DEL, Request::Kind::change,
        [&](Request& request) { put_target(request, cgroup, claim); });
}

} // namespace autosize
