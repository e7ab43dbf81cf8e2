// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/cost/ballast.h"

#include <array>

#include "selftests/testbed/system.h"

namespace cost {
namespace {

using namespace testbed;

constexpr int packets = 1000;
constexpr int room_for_each = 2048;

} // namespace

Ballast::Ballast(const Netns& netns) : writer_(netns, Family::ipv4) {
    const Socket listener(netns, Family::ipv4);
    listener.set_option(SOL_SOCKET, SO_RCVBUF, 1);
    listener.bind(Address("127.0.0.1"));
    listener.listen();
    writer_.set_option(SOL_SOCKET, SO_SNDBUFFORCE, packets * room_for_each);
    writer_.connect(listener.local_address());
    writer_.reset_on_close();
    deaf_ = listener.accept();

    // The first few close the window.  MSG_EOR keeps each in a packet of its own.
    const std::array<char, 100> data{};
    for (int i = 0; i < packets; i++)
        check(::send(writer_.fd(), data.data(), data.size(), MSG_EOR | MSG_DONTWAIT),
              "queue ballast");
}

} // namespace cost
