// SPDX-License-Identifier: GPL-2.0
// The symptom of a SYN proxy on another machine.
//
// A proxy answers a client's SYN with a fixed window scale, before our listener has chosen one.  If
// the module then raises ours, the peer sees only a part of each window, and for good sends
//
//     window / 2^(our scale - the proxy's scale)
//
// bytes a round trip.  A peer that paces itself at just that rate looks the same, so this can only
// be a suspicion.
//
// It misses a proxy that is far from both ends, and a path of over 400 ms.  Without TCP timestamps,
// 'sockets' misses every proxy, and 'assess' one that answers the handshake itself.
#pragma once

#include <optional>

#include "base/units.h"

namespace autosize {

// The receiving side of a connection at one moment.
struct Inflow {
    std::uint16_t local_port = 0;
    std::uint16_t remote_port = 0;
    unsigned scale = 0;
    unsigned kernel_scale = 0; // what the kernel's settings give
    Bytes received{};
    Bytes sent{};
    Bytes unread{};
    Bytes window{};
    Duration rtt{};       // as the receiver measures it
    Duration least_rtt{}; // zero if unknown
};

// One match may be chance, so a suspicion takes this many stretches of time.
inline constexpr int stretches_to_suspect = 2;

// Whether it is worth a second look.
bool may_be_proxied(const Inflow& inflow);

// How long a stretch should be for this connection.
Duration stretch_for(const Inflow& inflow);

// The proxy's scale that would explain what arrived in a stretch, if there is one.
std::optional<unsigned> matching_proxy_scale(const Inflow& before, const Inflow& after,
                                             Seconds elapsed);

} // namespace autosize
