// SPDX-License-Identifier: GPL-2.0
// The module's events, followed through its unloading and loading.
#pragma once

#include "lib/kernel.h"
#include "lib/netlink.h"

namespace autosize {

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
    };

    Kind kind;
    std::optional<Rule> rule{};
    std::optional<Direction> direction{};
    std::optional<Policy> policy{};
    std::optional<Connection> connection{};
};

std::string to_string(Event::Kind kind);

class Monitor {
public:
    // Whatever happens after this returns is reported.  Throws outside the host's network
    // namespace, where no event would ever come.
    Monitor();

    bool module_loaded() const { return family_ != 0; }

    // Readable when take() has something.
    int descriptor() const { return socket_.descriptor(); }
    std::vector<Event> take();

private:
    void follow(const std::optional<netlink::Family>& family);
    std::optional<Event> on_controller(const netlink::Reply& reply);

    netlink::Socket socket_;
    std::uint16_t family_ = 0;
};

} // namespace autosize
