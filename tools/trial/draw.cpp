// SPDX-License-Identifier: GPL-2.0
#include "trial/draw.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

namespace autosize::trial {
namespace {

// A smaller change in a group's rate is the usual swing.
constexpr double least_swing = 0.1;

Bytes moved_by(const Connection& connection) {
    return std::max(connection.buffer.send.transferred, connection.buffer.recv.transferred);
}

} // namespace

Paces paces_between(const std::vector<Connection>& earlier, const std::vector<Connection>& later,
                    Seconds elapsed) {
    std::map<experiment::Pair, Bytes> starts;
    for (const auto& connection : earlier)
        starts[{connection.local, connection.remote}] = moved_by(connection);
    Paces paces;
    for (const auto& connection : later) {
        const auto start = starts.find({connection.local, connection.remote});
        if (start == starts.end() || moved_by(connection) < start->second ||
            connection.local.address == connection.remote.address)
            continue;
        const auto moved = moved_by(connection) - start->second;
        if (moved >= experiment::busy_bytes / 4 || connection.waits_at)
            paces[experiment::pair_of(connection)] = {static_cast<double>(moved.count) /
                                                          elapsed.count(),
                                                      connection.lot, connection.group};
    }
    return paces;
}

unsigned choose_lot_offset(const Paces& paces, unsigned sample) {
    std::array<unsigned, TCP_AUTOSIZE_LOTS> offsets{};
    std::iota(offsets.begin(), offsets.end(), 0);
    std::ranges::shuffle(offsets, std::random_device());
    const double wanted = static_cast<double>(paces.size()) * sample / TCP_AUTOSIZE_LOTS;
    return *std::ranges::min_element(offsets, {}, [&](unsigned offset) {
        const auto sized = std::ranges::count_if(paces, [&](const auto& entry) {
            return (entry.second.lot + offset) % TCP_AUTOSIZE_LOTS < sample;
        });
        return std::abs(static_cast<double>(sized) - wanted);
    });
}

experiment::Bottleneck find_bottleneck(const Paces& before, const Paces& during) {
    experiment::Groups<double> was;
    experiment::Groups<double> change;
    for (const auto& [pair, pace] : during) {
        const auto earlier = before.find(pair);
        if (earlier == before.end() || (pace.group != Group::sized && pace.group != Group::control))
            continue;
        const bool sized = pace.group == Group::sized;
        (sized ? was.sized : was.control) += earlier->second.bytes_per_second;
        (sized ? change.sized : change.control) +=
            pace.bytes_per_second - earlier->second.bytes_per_second;
    }
    if (was.sized == 0 || was.control == 0)
        return experiment::Bottleneck::unknown;
    const bool opposed = change.sized * change.control < 0 &&
                         std::abs(change.control) >= std::abs(change.sized) / 2 &&
                         std::abs(change.control) >= least_swing * was.control;
    return opposed ? experiment::Bottleneck::shared : experiment::Bottleneck::apart;
}

} // namespace autosize::trial
