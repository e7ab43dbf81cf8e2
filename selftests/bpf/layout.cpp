// SPDX-License-Identifier: GPL-2.0
// vm: none
//
// Compiled policies hold these offsets.  A new field adds a line here; no line ever changes.
#include <cstddef>

#include <gtest/gtest.h>

#include "policy/policy.h"

namespace {

#define EXPECT_FIELD(type, field, offset, size)                                                    \
    EXPECT_EQ(std::pair(offsetof(type, field), sizeof(type::field)),                               \
              (std::pair<std::size_t, std::size_t>(offset, size)))

TEST(Layout, View) {
    EXPECT_FIELD(tas_view, total_bytes, 0, 8);
    EXPECT_FIELD(tas_view, flags, 8, 4);
    EXPECT_FIELD(tas_view, interval_us, 12, 4);
    EXPECT_FIELD(tas_view, net_bytes, 16, 4);
    EXPECT_FIELD(tas_view, app_bytes, 20, 4);
    EXPECT_FIELD(tas_view, rtt_us, 24, 4);
    EXPECT_FIELD(tas_view, min_rtt_us, 28, 4);
    EXPECT_FIELD(tas_view, mss, 32, 4);
    EXPECT_FIELD(tas_view, size, 36, 4);
    EXPECT_FIELD(tas_view, initial, 40, 4);
    EXPECT_FIELD(tas_view, ceiling, 44, 4);
    EXPECT_FIELD(tas_view, queued, 48, 4);
    EXPECT_FIELD(tas_view, window, 52, 4);
    EXPECT_FIELD(tas_view, cwnd, 56, 4);
    EXPECT_FIELD(tas_view, ssthresh, 60, 4);
    EXPECT_FIELD(tas_view, unsent, 64, 4);
    EXPECT_FIELD(tas_view, offered, 68, 4);
    EXPECT_FIELD(tas_view, starved_us, 72, 4);
    EXPECT_FIELD(tas_view, read_time_us, 76, 4);
    EXPECT_FIELD(tas_view, away_us, 80, 4);
    EXPECT_FIELD(tas_view, recv_rtt_us, 84, 4);
    EXPECT_FIELD(tas_view, send_rtt_us, 88, 4);
    EXPECT_FIELD(tas_view, delivered, 92, 4);
    EXPECT_FIELD(tas_view, advmss, 96, 4);
    EXPECT_FIELD(tas_view, recv_initmss, 100, 4);
    EXPECT_FIELD(tas_view, xmit_rtt_samples, 104, 4);
    EXPECT_FIELD(tas_view, segments, 108, 4);
    EXPECT_FIELD(tas_view, now_us, 112, 4);
    EXPECT_FIELD(tas_view, stock, 116, 4);
    EXPECT_FIELD(tas_view, max_window, 120, 4);
    EXPECT_FIELD(tas_view, notsent_lowat, 124, 4);
}

TEST(Layout, Plan) {
    EXPECT_FIELD(tas_plan, reason, 0, 4);
    EXPECT_FIELD(tas_plan, unsent_limit, 4, 4);
    EXPECT_FIELD(tas_plan, round_us, 4, 4);
    EXPECT_FIELD(tas_plan, refill_us, 8, 4);
    EXPECT_FIELD(tas_plan, priv, 12, 24);
    EXPECT_FIELD(tas_plan, flight_limit, 36, 2);
    EXPECT_FIELD(tas_plan, flags, 38, 2);
}

TEST(Layout, Flags) {
    EXPECT_EQ(TAS_VIEW_LOSS, 1);
    EXPECT_EQ(TAS_VIEW_TIMESTAMPS, 2);
    EXPECT_EQ(TAS_VIEW_CAUGHT_UP, 4);
    EXPECT_EQ(TAS_VIEW_BLOCKED, 8);
    EXPECT_EQ(TAS_VIEW_WOKEN, 16);
    EXPECT_EQ(TAS_VIEW_RESTED, 32);
    EXPECT_EQ(TAS_VIEW_STOCK_MAXED, 64);
    EXPECT_EQ(TAS_VIEW_STEADY, 128);
    EXPECT_EQ(TAS_PLAN_STEADY, 1);
    EXPECT_EQ(TAS_AS_STOCK, 0xfffffffe00000001);
}

} // namespace
