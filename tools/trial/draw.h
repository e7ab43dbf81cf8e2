// SPDX-License-Identifier: GPL-2.0
// How the connections that were busy before a trial are split, and what they tell afterwards.
#pragma once

#include "experiment/follower.h"
#include "experiment/verdict.h"

namespace autosize::trial {

struct Pace {
    double bytes_per_second = 0;
    unsigned lot = 0;
    std::optional<Group> group{};
};

// Of the connections that were there at both looks, and moved much in between.
using Paces = std::map<experiment::Pair, Pace>;

Paces paces_between(const std::vector<Connection>& earlier, const std::vector<Connection>& later,
                    Seconds elapsed);

// A random one of the offsets that split those connections most nearly as the percentage says.
unsigned choose_lot_offset(const Paces& paces, unsigned sample);

// The groups share one if the control group lost at least half of what the sized one gained, or
// the other way round.
experiment::Bottleneck find_bottleneck(const Paces& before, const Paces& during);

} // namespace autosize::trial
