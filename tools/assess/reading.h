// SPDX-License-Identifier: GPL-2.0
// One TCP socket at one moment, as sock_diag reports it.
#pragma once

#include <array>
#include <functional>

#include "kernel/kernel.h"

namespace autosize::assess {

// Kept raw, because few of them are ever shown.
struct Peer {
    std::array<std::uint32_t, 4> address{};
    std::uint16_t port = 0;
    bool ipv6 = false;

    Endpoint endpoint() const;
};

struct Reading {
    enum class Route { path, loopback, mptcp };
    struct Side {
        Bytes buffer{};
        Bytes memory{};  // of the buffer, what holds data
        Bytes waiting{}; // payload that is not yet sent, or not yet read
        Bytes moved{};   // payload acknowledged or received since the handshake
        Bytes window{};  // the peer's; or the most that this end would offer now
    };
    // Since the handshake.
    struct Totals {
        Duration buffer_limited{};
        Duration window_limited{};
        std::uint32_t segments = 0;
        std::uint32_t retransmitted = 0;
        std::uint32_t dropped = 0;
    };

    std::uint64_t cookie = 0;
    std::uint64_t inode = 0;
    CgroupId cgroup{};
    Peer peer{};
    std::uint16_t local_port = 0;
    Route route = Route::path;
    bool scaled = true;
    bool timestamps = true;
    bool sack = true;
    std::uint8_t recv_scale = 0;
    BothWays<Side> side{};
    BothWays<Duration> rtt{}; // zero if unknown
    Duration least_rtt{};     // the same
    Duration since_data{};    // last arrived
    Rate delivery_rate{};
    Totals totals{};
};

// The connections of the calling thread's network namespace.
void read_sockets(const std::function<void(const Reading&)>& visit);

} // namespace autosize::assess
