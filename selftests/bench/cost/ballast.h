// SPDX-License-Identifier: GPL-2.0
// Keeps the state of the kernel's allocator out of a measurement.
#pragma once

#include "selftests/testbed/netns.h"
#include "selftests/testbed/socket.h"

namespace cost {

// Packets that stay allocated, and so fill the gaps in the slabs that are in use.  Otherwise an
// exchange may keep changing between two nearly full slabs, which adds 2.5% to it by chance.
// They wait on a loopback connection, which the module leaves alone.
class Ballast {
public:
    explicit Ballast(const testbed::Netns& netns);

private:
    testbed::Socket writer_;
    testbed::Socket deaf_;
};

} // namespace cost
