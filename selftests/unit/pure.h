// SPDX-License-Identifier: GPL-2.0
// The module's pure code, and seeded inputs for it.
#pragma once

#include <cstdint>
#include <limits>
#include <random>

#include <gtest/gtest.h>

extern "C" {
#include "policy/auto.h"
#include "policy/maxmin.h"
#include "policy/named.h"
#include "policy/policy.h"
#include "policy/psc_share.h"
#include "policy/queue.h"
#include "policy/turn.h"
}

namespace unit {

inline constexpr u32 kib = 1024;
inline constexpr u32 mib = 1024 * kib;
inline constexpr u32 ms = 1000;
inline constexpr u32 u32_max = std::numeric_limits<u32>::max();

// The same numbers in every run, and spread over all magnitudes and both extremes.
class Dice {
public:
    explicit Dice(u32 seed) : engine_(seed) {}

    u32 up_to(u32 most) { return std::uniform_int_distribution<u32>(0, most)(engine_); }

    u32 any() {
        const u32 shift = up_to(35);
        if (shift < 32)
            return up_to(u32_max >> shift);
        return shift % 2 == 0 ? 0 : u32_max;
    }

    tas_view view() {
        tas_view view{};
        view.total_bytes = u64{any()} * any();
        view.flags = up_to(127);
        for (u32* field :
             {&view.interval_us,  &view.net_bytes, &view.app_bytes,    &view.rtt_us,
              &view.min_rtt_us,   &view.mss,       &view.size,         &view.initial,
              &view.ceiling,      &view.queued,    &view.window,       &view.cwnd,
              &view.ssthresh,     &view.unsent,    &view.offered,      &view.starved_us,
              &view.read_time_us, &view.away_us,   &view.recv_rtt_us,  &view.send_rtt_us,
              &view.delivered,    &view.advmss,    &view.recv_initmss, &view.xmit_rtt_samples,
              &view.now_us,       &view.stock,     &view.max_window,   &view.notsent_lowat})
            *field = any();
        return view;
    }

private:
    std::mt19937 engine_;
};

} // namespace unit
