// SPDX-License-Identifier: GPL-2.0
// The module's events, followed through its unloading and loading.
#pragma once

#include "kernel/kernel.h"
#include "kernel/netlink.h"

namespace autosize {

// What the module does to one of a connection's buffers.
struct Action {
    enum class Kind : std::uint8_t {}; // an enum tcp_autosize_action

    Kind kind{};
    Direction direction{};
    Bytes kernel_size{};
};

std::string to_string(Action::Kind kind);

struct Event {
    enum class Kind {
        rule_changed,
        rule_deleted,
        budget_exhausted,
        module_loaded,
        module_unloaded,
        events_lost, // they came faster than they were read
        policy_removed,
        socket_stalled,
        socket_action, // these two come in groups of their own
        socket_closed,
    };

    Kind kind;
    std::optional<Rule> rule{};
    std::optional<Direction> direction{};
    std::optional<Policy> policy{};
    std::optional<Connection> connection{};
    std::optional<Action> action{};
    std::optional<Ending> ending{};
};

std::string to_string(Event::Kind kind);

class Monitor {
public:
    // Whatever happens after this returns is reported.  Throws outside the host's network
    // namespace, where no event would ever come.
    explicit Monitor(std::string group = TCP_AUTOSIZE_MCGRP_EVENTS);

    bool module_loaded() const { return family_ != 0; }

    // Readable when take() has something.
    int descriptor() const { return socket_.descriptor(); }
    std::vector<Event> take();
    // How many events were lost because they came faster than they were read.
    std::uint32_t drops() const { return socket_.drops(); }

private:
    void follow(const std::optional<netlink::Family>& family);
    std::optional<Event> on_controller(const netlink::Reply& reply);

    std::string group_;
    netlink::Socket socket_;
    std::uint16_t family_ = 0;
};

} // namespace autosize
