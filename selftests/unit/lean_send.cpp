// SPDX-License-Identifier: GPL-2.0
#include "pure.h"

namespace unit {
namespace {

// A writer that keeps the queue full, long after the start.
tas_view bulk(u32 window, u32 rtt_us) {
    tas_view view{};
    view.total_bytes = 1ULL << 30;
    view.interval_us = view.rtt_us = rtt_us;
    view.net_bytes = view.app_bytes = view.cwnd = view.window = window;
    view.mss = 1448;
    view.initial = 128 * kib;
    view.unsent = 64 * kib;
    view.queued = window + view.unsent;
    return view;
}

class LeanSend : public testing::Test {
protected:
    u64 decide(const tas_view& view, int rounds = 1) {
        u64 want = 0;
        while (rounds-- > 0)
            want = tas_lean_send(&view, &plan);
        return want;
    }

    tas_plan plan{};
};

TEST_F(LeanSend, TheWriterCanWakeWithAFullWindowInFlight) {
    const u64 want = decide(bulk(12 * mib, 100 * ms));
    EXPECT_GE(want * 2 / 3, 12 * mib + plan.unsent_limit);
    EXPECT_LE(want, 36 * mib);
    EXPECT_LE(plan.unsent_limit, mib);
    EXPECT_EQ(plan.reason, TCP_AUTOSIZE_REASON_PATH);
}

TEST_F(LeanSend, TheSmallerWindowDecides) {
    tas_view view = bulk(12 * mib, 100 * ms);
    view.window = view.net_bytes = 64 * kib;
    EXPECT_LE(decide(view), 256 * kib);
}

TEST_F(LeanSend, ItShrinksWithTheWindow) {
    decide(bulk(12 * mib, 100 * ms), 10);
    EXPECT_LE(decide(bulk(100 * kib, 100 * ms), 20), 400 * kib);
}

TEST_F(LeanSend, AWindowThatHasJustClosedCanOpenAgain) {
    tas_view view = bulk(mib, 100 * ms);
    decide(view, 10);
    view.window = 0;
    EXPECT_GE(decide(view) * 2 / 3, mib);
    EXPECT_LE(decide(view, 20), 128 * kib);
}

TEST_F(LeanSend, RecoveryGetsAWindowBeyondWhatIsHeld) {
    tas_view view = bulk(mib, 100 * ms);
    view.flags = TAS_VIEW_LOSS;
    view.queued = 3 * mib + view.unsent;
    EXPECT_GE(decide(view) * 2 / 3, 4 * mib);
}

TEST_F(LeanSend, AQuietWriterHoldsNothingUntilItOffersMore) {
    tas_view view = bulk(12 * mib, 100 * ms);
    view.queued = view.unsent = view.net_bytes = view.app_bytes = 0;
    EXPECT_EQ(decide(view), view.initial);
    EXPECT_EQ(plan.reason, TCP_AUTOSIZE_REASON_IDLE);

    view.interval_us = 0;
    view.offered = 2 * mib;
    EXPECT_GE(decide(view), 2 * mib);
}

TEST_F(LeanSend, ASlowWriterGetsEnoughToCoverItsAbsenceAndThenLosesIt) {
    tas_view view = bulk(mib, 10 * ms);
    decide(view);
    const u32 usual = plan.unsent_limit;

    view.starved_us = 10 * ms;
    decide(view);
    EXPECT_GE(plan.unsent_limit / 2, mib);

    view.starved_us = 0;
    decide(view, 1000);
    EXPECT_EQ(plan.unsent_limit, usual);
}

TEST_F(LeanSend, ALongPauseIsNotARefillTime) {
    tas_view view = bulk(mib, 10 * ms);
    view.starved_us = 2000 * ms;
    decide(view);
    EXPECT_EQ(plan.refill_us, 2 * ms);
}

TEST_F(LeanSend, TheFirstWritesAreTakenAtOnce) {
    tas_view view{};
    view.cwnd = 14480;
    view.window = 65535;
    view.initial = 128 * kib;
    EXPECT_GE(decide(view), 128 * kib);
    EXPECT_GE(plan.unsent_limit, 128 * kib);
}

// 400 Gbit/s for a second is more than TCP's largest window, so that window is asked for.
TEST_F(LeanSend, TheLargestWindowDoesNotOverflow) {
    EXPECT_GE(decide(bulk(1U << 30, 21 * ms)), 1U << 30);
    EXPECT_GE(decide(bulk(1U << 30, 1000 * ms)), 1U << 30);
}

TEST_F(LeanSend, AnyViewGetsABoundedAnswer) {
    Dice dice(3);
    for (int trial = 0; trial < 200000; trial++) {
        const tas_view view = dice.view();
        ASSERT_LT(decide(view), 1ULL << 36);
        ASSERT_GE(plan.unsent_limit, 16 * kib);
        ASSERT_LE(plan.reason, TCP_AUTOSIZE_REASON_IDLE);
    }
}

} // namespace
} // namespace unit
