// SPDX-License-Identifier: GPL-2.0
#include "host/syn_proxy.h"

#include <algorithm>

namespace autosize {
namespace {

using namespace std::chrono_literals;

// Linux's scale for many years, and so what most proxies are set to.
constexpr unsigned usual_proxy_scale = 7;
// Any peer may use half of a window, so a smaller difference between the scales shows nothing.
constexpr unsigned least_shift = 2;
// Clients take their ports from here up.
constexpr std::uint16_t first_client_port = 32768;
// A larger window has been grown for its traffic, which does not happen behind a proxy.
constexpr Bytes largest_window{512 << 10};
// Less than this is a request, and not an upload.
constexpr Bytes least_upload{16 << 10};
// The window updates of SSH and HTTP/2 stay below one part in this many.  Replies do not.
constexpr unsigned reply_ratio = 256;
// A handshake that was quicker may have been with the proxy, and says nothing of the path.
constexpr Duration nearby = 10ms;
// A receiver's RTT takes in the peer's pauses.  A peer that waits only for the window makes none.
constexpr double pausing_rtt = 1.5;

constexpr int round_trips_wanted = 10;
constexpr int least_round_trips = 5;
constexpr Duration shortest_stretch = 300ms;
constexpr Duration longest_stretch = 2s;
// A peer sends whole segments, and so leaves some of a small window unused.
constexpr double least_use = 0.75;
constexpr double most_use = 1.05;

} // namespace

bool may_be_proxied(const Inflow& inflow) {
    const bool is_client =
        inflow.local_port >= first_client_port && inflow.remote_port < first_client_port;
    const bool pauses = inflow.least_rtt >= nearby && inflow.rtt > inflow.least_rtt * pausing_rtt;
    return inflow.scale > inflow.kernel_scale && !is_client && !pauses &&
           inflow.received >= least_upload && inflow.window <= largest_window &&
           inflow.unread < inflow.window / 2 && inflow.rtt > Duration{} &&
           inflow.rtt * least_round_trips <= longest_stretch;
}

Duration stretch_for(const Inflow& inflow) {
    return std::clamp(inflow.rtt * round_trips_wanted, shortest_stretch, longest_stretch);
}

std::optional<unsigned> matching_proxy_scale(const Inflow& before, const Inflow& after,
                                             Seconds elapsed) {
    if (!may_be_proxied(after) || after.received <= before.received || after.sent < before.sent)
        return std::nullopt;
    const Bytes arrived = after.received - before.received;
    const double round_trips = elapsed / after.rtt;
    if (round_trips < least_round_trips || after.sent - before.sent > arrived / reply_ratio)
        return std::nullopt;

    for (const unsigned scale : {usual_proxy_scale, after.kernel_scale}) {
        if (after.scale < scale + least_shift)
            continue;
        const Bytes seen{after.window.count >> (after.scale - scale)};
        // Data comes in a burst each round trip, and a stretch may catch one more or one less.
        const double windows = arrived.kib() / seen.kib();
        if (windows >= round_trips * least_use - 1 && windows <= round_trips * most_use + 1)
            return scale;
    }
    return std::nullopt;
}

} // namespace autosize
