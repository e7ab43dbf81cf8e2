// SPDX-License-Identifier: GPL-2.0
// Traffic between two namespaces, and the instructions that the whole machine spends on it.
#pragma once

#include <cstddef>
#include <vector>

#include "selftests/bench/cost/profile.h"
#include "selftests/testbed/network.h"
#include "selftests/testbed/units.h"

namespace cost {

using testbed::Bytes;
using testbed::Rate;
using testbed::Socket;

struct Pair {
    Socket client;
    Socket server;
};

using Pairs = std::vector<Pair>;

// Two namespaces and one veth, with nothing between them that could make the CPU wait.
class Link {
public:
    Link();

    Socket listen() const;
    Pairs connect(std::size_t count) const;
    Pairs connect_on_loopback(std::size_t count) const;
    // The servers' buffers start at that size, and are still the kernel's.
    Pairs connect_with_send_buffer(std::size_t count, Bytes size) const;
    const testbed::Netns& near() const { return network_.sender(); }

private:
    Socket listen_at(testbed::End end) const;
    Pairs connect_to(testbed::End end, std::size_t count) const;

    testbed::Network network_;
};

// Each connection in order sends a request and gets a reply, both of this size.
void take_turns(const Pairs& pairs, Bytes message, std::size_t turns);

// Each connection gets one large reply, and then only small ones for some seconds.
void grow_and_calm_down(const Pairs& pairs);

struct Cost {
    double instructions;
    Profile profile; // empty unless profiling
};

// Sampling takes instructions too, and so spoils the totals.
void start_profiling();

// These return the mean cost of one exchange, of one connection, or of 1,000 bytes.
// A stretch makes the measurement so many times as long, for work that is done only now and then.
Cost per_exchange(const Pairs& pairs, Bytes message, std::size_t stretch = 1);
Cost per_waiting_connection(const Pairs& pairs, testbed::Duration time);
Cost per_short_connection(const Link& link, Bytes message, std::size_t stretch = 1);
Cost per_kb_of_bulk(const Pairs& pairs);
Cost per_kb_paced_by_tcp(const Pairs& pairs, Rate each, testbed::Duration warm_up);
Cost per_kb_paced_by_writer(const Pairs& pairs, Rate each);

} // namespace cost
