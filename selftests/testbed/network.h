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
#include <memory>
#include <string>
#include <vector>

#include "selftests/testbed/card.h"
#include "selftests/testbed/netns.h"
#include "selftests/testbed/socket.h"
#include "selftests/testbed/units.h"

namespace testbed {

// Packets are held back, and let go together after a random time between the two, as by a radio.
struct Slots {
    Duration least{};
    Duration most{};
};

enum class Firewall {
    none,
    synproxy,  // the receiver's own, which offers a window scale of 7
    strict,    // the router drops what is outside the windows that it has tracked
    mss_clamp, // the router lowers the MSS of each SYN to 1200
};

enum class Wiring {
    routed,
    cards,  // the two of $TCP_AUTOSIZE_CARDS take the place of the receiver's veth
    direct, // one veth joins the ends, and nothing is shaped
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
    double corrupt_percent = 0; // of them have a bit flipped
    unsigned gso_segments = 0;  // the most in one of the ends' packets; 0 for the kernel's choice
    Firewall firewall = Firewall::none;
    Wiring wiring = Wiring::routed;
};

enum class End { sender = 1, receiver = 2 };

class Network {
public:
    static constexpr std::size_t max_paths = 100;

    explicit Network(const std::vector<Path>& paths, Netns sender = {}, Netns router = {},
                     Netns receiver = {});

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
    std::vector<std::unique_ptr<Card>> cards_;
};

} // namespace testbed
