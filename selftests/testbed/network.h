// SPDX-License-Identifier: GPL-2.0
// Three namespaces, joined by one chain of veth for each path N:
//
//   sender                      router                        receiver
//   pathN ------------- backN            forthN ------------- pathN
//   10.N.1.1            <- netem: delay  tbf: rate, queue ->  10.N.2.1
//   fd00:N:1::1                                               fd00:N:2::1
//
// Nothing is shaped on an end's own device, where TCP would notice and hold back.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "selftests/testbed/netns.h"
#include "selftests/testbed/socket.h"
#include "selftests/testbed/units.h"

namespace testbed {

// Packets are held back, and let go together after a random time between the two, as by a radio.
struct Slots {
    Duration least{};
    Duration most{};
};

struct Path {
    Rate rate; // 0 for a bare wire, which shapes nothing
    Duration rtt{};
    Bytes queue;
    double loss_percent = 0;  // of the packets towards the receiver, at random
    Bytes least_burst{};      // never under two full frames; 70 kB would pass a GSO batch whole
    double burst_percent = 0; // the chance of a loss right after one; 0 for the same as any other
    std::uint32_t loss_seed = 0; // the same seed loses the same packets; 0 for any
    Bytes mtu{1500};
    Slots ack_slots{};
    Slots data_slots{};
    double reorder_percent = 0; // of the packets towards the receiver overtake by a millisecond
};

enum class End { sender = 1, receiver = 2 };

class Network {
public:
    static constexpr std::size_t max_paths = 100;

    explicit Network(const std::vector<Path>& paths);

    // Changes the rate, the RTT and the queue under running traffic.
    void reshape(std::size_t index, const Path& path) const;

    const Netns& sender() const { return sender_; }
    const Netns& router() const { return router_; }
    const Netns& receiver() const { return receiver_; }
    const Netns& at(End end) const { return end == End::sender ? sender_ : receiver_; }

    static Address address(End end, Family family, std::size_t path = 0);
    static std::string device(std::size_t path = 0);

private:
    Netns sender_;
    Netns router_;
    Netns receiver_;
};

} // namespace testbed
