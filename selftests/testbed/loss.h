// SPDX-License-Identifier: GPL-2.0
// Random loss on a netem qdisc.  Debian 12's tc cannot give it a seed, so this speaks rtnetlink.
#pragma once

#include "selftests/testbed/netns.h"

namespace testbed {

struct Loss {
    double mean;        // the part of all packets that is lost
    double again;       // the chance of a loss right after one
    std::uint64_t seed; // 0 for any; Linux 6.1 ignores it
};

// The device's root qdisc must be netem, with the handle 1:.
void set_loss(const Netns& netns, const std::string& device, const Loss& loss);

} // namespace testbed
