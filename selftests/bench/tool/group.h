// SPDX-License-Identifier: GPL-2.0
// A scenario's [[group]] or [[program]]: flows that are alike, and are reported together.
#pragma once

#include <string>
#include <string_view>

#include "selftests/bench/tool/quantity.h"
#include "selftests/testbed/habits.h"
#include "selftests/testbed/socket.h"

namespace bench {

using testbed::Interval;

// A program is connected before the run starts, sets TCP_NODELAY, and ends the run when it is done.
enum class Kind { group, program };

// Set as an ordinary program would, so wmem_max and rmem_max cap what they ask for.
struct SocketOptions {
    std::optional<Duration> at; // without a time, they are set before the handshake
    std::optional<Bytes> sndbuf;
    std::optional<Bytes> rcvbuf;
    std::optional<Bytes> mss;
    std::optional<Bytes> rcvlowat;
    std::optional<Duration> user_timeout;

    void apply(const testbed::Socket& socket) const;
};

struct Group : testbed::Habits {
    Kind kind = Kind::group;
    std::string name;
    std::size_t path = 0;
    bool loopback = false; // both ends are in the sender's namespace, and use no path
    std::size_t count = 1;
    Duration start{};
    std::optional<Duration> close;
    std::size_t lanes = 0; // paths from `path` on, each of which carries one flow after another
    std::optional<Duration> spread; // the flows start at random within this time
    std::string congestion_control = "cubic";
    std::string cgroup;
    SocketOptions options;
    std::optional<Bytes> window;    // a fixed receive window, in payload
    std::optional<int> send_policy; // enum tcp_autosize_choice
    std::optional<int> recv_policy;

    // Whether each flow is closed as soon as it is complete.
    bool transient() const { return lanes > 0 || spread; }
    bool endless() const { return phases.back().size == testbed::endless; }

    // A long write of one burst is one call that blocks.
    void set_method(std::string_view text);
};

// Throws std::invalid_argument if its flows could not run.
void validate_flows(const Group& group);

} // namespace bench
