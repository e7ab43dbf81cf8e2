// SPDX-License-Identifier: GPL-2.0
// One of the two network cards that $TCP_AUTOSIZE_CARDS names, which are wired to each other.
#pragma once

#include "selftests/testbed/netns.h"
#include "selftests/testbed/units.h"

namespace testbed {

// Lends the card to a namespace, and gives it back with its own name, address and MTU.
class Card {
public:
    Card(std::size_t index, const Netns& netns, std::string name, const std::string& address,
         Bytes mtu);
    Card(const Card&) = delete;
    Card& operator=(const Card&) = delete;
    ~Card();

    // Throws if the link does not come up.
    void await_carrier() const;

private:
    const Netns& netns_;
    std::string name_;
    std::string own_settings_;
};

} // namespace testbed
