// SPDX-License-Identifier: GPL-2.0
// Both ends of a TCP connection.
#pragma once

#include <functional>

#include "selftests/testbed/network.h"

namespace selftest {

struct Connection {
    testbed::Socket sender;
    testbed::Socket receiver;
};

struct Opening {
    testbed::Family family = testbed::Family::ipv4;
    testbed::End listener = testbed::End::receiver;
    std::size_t path = 0;
    int protocol = IPPROTO_TCP;
    // Each is called before the handshake: on the socket that will connect, or on the listener.
    std::function<void(const testbed::Socket&)> prepare_sender{};
    std::function<void(const testbed::Socket&)> prepare_receiver{};
};

Connection connect(const testbed::Network& network, const Opening& opening = {});

// Within one namespace, to an address of its own.
Connection connect_locally(const testbed::Netns& netns, const testbed::Address& address);

} // namespace selftest
