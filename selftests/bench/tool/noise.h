// SPDX-License-Identifier: GPL-2.0
// A stream of datagrams with Pareto gaps, which no congestion slows.
#pragma once

#include <random>
#include <vector>

#include "selftests/bench/tool/scenario.h"

namespace bench {

class NoiseSource {
public:
    NoiseSource(const Noise& noise, const testbed::Network& network, std::uint64_t seed);

    // Sends all that is due.
    void send_until(Duration time);

private:
    autosize::Descriptor sink_; // never read; it only keeps the receiver from answering with errors
    autosize::Descriptor source_;
    std::vector<char> datagram_;
    std::chrono::duration<double> least_gap_;
    std::chrono::duration<double> next_{};
    std::mt19937_64 random_;
};

} // namespace bench
