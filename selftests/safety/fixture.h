// SPDX-License-Identifier: GPL-2.0
// The module is enabled on a path that is cheap enough for the sanitizer kernel, and too long for
// the kernel's ceilings.  Every test ends by showing that nothing is left charged or tracked.
#pragma once

#include <cstdlib>
#include <list>

#include <fcntl.h>

#include "selftests/tools/lib/guest.h"

namespace selftest {

inline constexpr Path thin_path{20_Mbit, 100ms, 512_KiB, 0, 70_KiB};
inline constexpr Bytes thin_ceiling = 128_KiB;
// More than a buffer of thin_ceiling carries, of a possible 19.
inline constexpr Rate sized_speed = 13_Mbit;

inline int from_environment(const char* name, int otherwise) {
    const char* text = std::getenv(name);
    return noted(name, text ? std::stoi(text) : otherwise);
}

template <typename Value>
void set_raw(const Socket& socket, int level, int name, const Value& value) {
    check(::setsockopt(socket.fd(), level, name, &value, sizeof value), "setsockopt");
}

inline void set_blocking(const Socket& socket) {
    check(::fcntl(socket.fd(), F_SETFL, 0), "fcntl");
}

inline void disconnect(const Socket& socket) {
    const sockaddr unspecified{.sa_family = AF_UNSPEC, .sa_data = {}};
    check(::connect(socket.fd(), &unspecified, sizeof unspecified), "disconnect");
    socket.option(SOL_SOCKET, SO_ERROR); // which clears it
}

inline void set_ceilings(const Network& network, Bytes ceiling) {
    const auto most = std::to_string(ceiling.count);
    for (const End end : {End::sender, End::receiver}) {
        network.at(end).set_sysctl("net.ipv4.tcp_wmem", "4096 16384 " + most);
        network.at(end).set_sysctl("net.ipv4.tcp_rmem", "4096 131072 " + most);
    }
}

inline bool speeds_up(const Stream& stream) {
    return eventually(20s, [&] { return stream.goodput(500ms) > sized_speed; });
}

inline bool moves(const Stream& stream, Bytes amount = 200_KiB) {
    const Bytes target = stream.received() + amount;
    return eventually(120s, [&] { return stream.received() >= target; });
}

struct Safety : Guest {
    explicit Safety(const Path& path = thin_path) : Guest({path}) {
        set_ceilings(network, thin_ceiling);
        module.enable();
    }

    void TearDown() override {
        EXPECT_TRUE(eventually(120s, [this] { return charged() == 0 && tracked() == 0; }))
            << charged() << " bytes are charged, and " << tracked() << " sockets tracked";
    }

    std::uint64_t tracked() { return counter("states_made") - counter("states_freed"); }

    // To all budgets, the host's and the cgroups'.
    std::uint64_t charged() {
        std::uint64_t sum = 0;
        for (const auto& rule : kernel.rules())
            sum += rule.pool.send.charged.count + rule.pool.recv.charged.count;
        return sum;
    }

    tcp_autosize_reason reason(const Socket& socket, autosize::Direction way) {
        return static_cast<tcp_autosize_reason>(report(socket).buffer[way].reason);
    }

    void expect_managed(const Stream& stream) {
        EXPECT_LT(reason(stream.sender(), send), TCP_AUTOSIZE_REASON_UNMANAGED);
        EXPECT_LT(reason(stream.receiver(), recv), TCP_AUTOSIZE_REASON_UNMANAGED);
    }

    void expect_sized(const Stream& stream) {
        EXPECT_TRUE(speeds_up(stream));
        expect_managed(stream);
    }

    Socket listener(End end = End::receiver, int protocol = IPPROTO_TCP) const {
        Socket socket(network.at(end), Family::ipv4, protocol);
        socket.bind(Network::address(end, Family::ipv4));
        socket.listen();
        return socket;
    }

    static constexpr auto send = autosize::Direction::send;
    static constexpr auto recv = autosize::Direction::recv;
};

} // namespace selftest
