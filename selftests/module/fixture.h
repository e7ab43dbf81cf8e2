// SPDX-License-Identifier: GPL-2.0
// A small copy of the problem, cheap to emulate: a path that holds 1 MB, between two ends whose
// kernel ceilings are far too low for it.  Whether the module sizes a flow shows in its goodput.
#pragma once

#include <list>

#include "selftests/lib/selftest.h"
#include "tcp_autosize.h"

namespace selftest {

// A shaper that passes GSO batches whole leaves far fewer packets to emulate.
inline constexpr Bytes gso_batch = 70_KiB;

inline constexpr Path long_path{100_Mbit, 80ms, 1_MiB, 0, gso_batch};
inline constexpr Bytes path_capacity = long_path.rate * long_path.rtt;
inline constexpr Bytes low_ceiling = 256_KiB;

// The path carries 95.6 Mbit/s of payload.  A whole low_ceiling each round trip is 26.
inline constexpr Rate full_speed = 85_Mbit;
inline constexpr Rate throttled = 27_Mbit;

// What each socket may hold beyond a budget.
inline constexpr Bytes floor_per_socket = 128_KiB;

// Slow start, the repair of its overshoot, and some rounds for the sizes to follow.
inline constexpr Duration settling_time = 5s;

inline Rate settled_goodput(const Stream& stream) {
    std::this_thread::sleep_for(settling_time);
    return stream.goodput(2s);
}

inline Bytes sndbuf(const Socket& socket) {
    return socket.memory().sndbuf;
}

inline Bytes rcvbuf(const Socket& socket) {
    return socket.memory().rcvbuf;
}

// Of the sender's send buffer and the receiver's receive buffer, while the flow settles.
inline Bytes largest_buffer(const Stream& stream) {
    return peak(settling_time,
                [&] { return std::max(sndbuf(stream.sender()), rcvbuf(stream.receiver())); });
}

inline Bytes size_option(const Socket& socket, int level, int name) {
    return {static_cast<std::uint64_t>(socket.option(level, name))};
}

// For Opening::prepare_sender and prepare_receiver.
inline auto setting(int level, int name, int value) {
    return [=](const Socket& socket) { socket.set_option(level, name, value); };
}

// The module is loaded, but not enabled.
class ModuleTest : public testing::Test {
protected:
    ModuleTest() { set_kernel_ceilings(low_ceiling); }

    void set_kernel_ceilings(Bytes ceiling) const {
        const auto most = std::to_string(ceiling.count);
        for (const End end : {End::sender, End::receiver}) {
            network.at(end).set_sysctl("net.ipv4.tcp_wmem", "4096 16384 " + most);
            network.at(end).set_sysctl("net.ipv4.tcp_rmem", "4096 131072 " + most);
        }
    }

    // Each means that the receiver threw away data for which it had offered room.
    void expect_no_receive_drops() const {
        const Counters counters = network.receiver().counters();
        for (const char* name :
             {"TcpExtRcvPruned", "TcpExtOfoPruned", "TcpExtTCPRcvQDrop", "TcpExtTCPOFODrop"})
            EXPECT_EQ(counters.at(name), 0) << name;
    }

    Network network{{long_path}};
    Module module;
};

} // namespace selftest
