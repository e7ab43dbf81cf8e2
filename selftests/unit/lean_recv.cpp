// SPDX-License-Identifier: GPL-2.0
// The policy in a loop with a fluid model of a path, one step a round trip.
#include <algorithm>

#include "pure.h"

namespace unit {
namespace {

class LeanRecv : public testing::Test {
protected:
    u64 bdp() const { return capacity * path_rtt_us / ms; }

    // The link is shared in proportion to the data in flight, and the excess is a queue.
    void round() {
        const u64 flight = std::min({window, cwnd, reader * path_rtt_us / ms});
        rtt_us = std::max(path_rtt_us, (flight + rival) * ms / capacity);
        rate = flight * ms / rtt_us;
        cwnd = std::max(cwnd, 2 * flight);

        tas_view view{};
        view.flags = flags;
        view.interval_us = view.rtt_us = rtt_us;
        view.net_bytes = view.app_bytes = flight;
        view.size = window;
        view.initial = 128 * kib;
        if (rate >= reader)
            view.queued = window - flight + 1;
        else
            view.flags |= TAS_VIEW_CAUGHT_UP;
        window = std::min<u64>(tas_lean_recv(&view, &plan), 1U << 30);
    }

    void run(int rounds) {
        while (rounds-- > 0)
            round();
    }

    // Rates are bytes a millisecond.
    u64 capacity = 125'000;
    u64 reader = 1ULL << 32;
    u64 path_rtt_us = u64{100} * ms;
    u64 rival = 0;
    u32 flags = TAS_VIEW_TIMESTAMPS;

    u64 window = u64{64} * kib;
    u64 cwnd = 14480;
    u64 rate = 0;
    u64 rtt_us = 0;
    tas_plan plan{};
};

TEST_F(LeanRecv, SlowStartIsNeverHeldBack) {
    while (rate < capacity) {
        ASSERT_GE(window, std::min(cwnd, bdp()));
        round();
    }
}

TEST_F(LeanRecv, ItFillsThePathAndDoesNotChaseItsOwnQueue) {
    run(30);
    for (int i = 0; i < 500; i++) {
        round();
        ASSERT_GE(rate, capacity * 99 / 100);
        ASSERT_LE(rtt_us, path_rtt_us * 21 / 10);
    }
    EXPECT_EQ(plan.reason, TCP_AUTOSIZE_REASON_PATH);
}

TEST_F(LeanRecv, ASteadyPathIsLeftWithAQuarterOfQueue) {
    constexpr int rounds = 500;
    run(50);
    u64 sum_us = 0;
    for (int i = 0; i < rounds; i++) {
        round();
        sum_us += rtt_us;
    }
    EXPECT_LE(sum_us / rounds, path_rtt_us * 5 / 4);
}

TEST_F(LeanRecv, ItShrinksToWhatTheReaderDrains) {
    run(30);
    reader = 2500;
    run(40);
    EXPECT_EQ(rate, reader);
    EXPECT_LE(window, 2 * reader * path_rtt_us / ms);
    EXPECT_EQ(plan.reason, TCP_AUTOSIZE_REASON_READER);
}

TEST_F(LeanRecv, ItFollowsAPathThatSpeedsUpTenfold) {
    capacity = 12'500;
    run(40);
    capacity *= 10;
    run(6);
    EXPECT_GE(rate, capacity * 95 / 100);
}

TEST_F(LeanRecv, ItRecoversFromALongerRoute) {
    run(40);
    path_rtt_us *= 5;
    run(10);
    EXPECT_GE(rate, capacity * 95 / 100);
}

// The rate never falls, so only a probe can show it.
TEST_F(LeanRecv, ItRecoversFromARouteThatGotLongerBeforeTheTransfer) {
    tas_view view{};
    view.min_rtt_us = 5 * ms;
    tas_lean_recv(&view, &plan);
    run(50);
    EXPECT_GE(rate, capacity * 95 / 100);
}

TEST_F(LeanRecv, ItDoesNotStarveBehindAnotherFlowsQueue) {
    run(40);
    rival = 8 * bdp();
    run(40);
    EXPECT_GE(rate, capacity * 2 / 5);
}

TEST_F(LeanRecv, APauseGivesRoomBackAndItsEndRestoresIt) {
    run(30);
    tas_view view{};
    view.interval_us = 5000 * ms;
    view.rtt_us = rtt_us;
    view.initial = 128 * kib;
    EXPECT_EQ(tas_lean_recv(&view, &plan), view.initial);
    EXPECT_EQ(plan.reason, TCP_AUTOSIZE_REASON_IDLE);

    view.interval_us = 0;
    EXPECT_GE(tas_lean_recv(&view, &plan), bdp());
}

TEST_F(LeanRecv, DataThatArrivesWhileTheReaderIsAwayLowersNoPeak) {
    run(30);
    tas_view view{};
    view.flags = flags;
    view.interval_us = view.rtt_us = rtt_us;
    view.net_bytes = 64 * kib;
    view.window = window;
    for (int i = 0; i < 50; i++) {
        view.queued += view.net_bytes;
        ASSERT_GE(tas_lean_recv(&view, &plan), bdp());
    }
}

TEST_F(LeanRecv, WithoutTimestampsALowRateAloneShrinksNothing) {
    flags = 0;
    run(30);
    for (int i = 0; i < 100; i++) {
        cwnd = mib;
        round();
    }
    EXPECT_GE(window, bdp());
}

// The hole stays for three round trips, and a fourth is in flight.
TEST_F(LeanRecv, ItHasRoomForALossWhoseRepairIsLost) {
    flags |= TAS_VIEW_LOSS;
    for (int i = 0; i < 30; i++) {
        cwnd = std::min(cwnd, bdp());
        round();
    }
    EXPECT_GE(window, 4 * bdp());
}

TEST_F(LeanRecv, DataBehindAHoleEarnsNoWindow) {
    tas_view view{};
    view.flags = TAS_VIEW_LOSS | TAS_VIEW_TIMESTAMPS;
    view.interval_us = view.rtt_us = 100 * ms;
    view.size = view.initial = 128 * kib;
    for (view.net_bytes = 64 * kib; view.net_bytes < 512 * mib; view.net_bytes *= 2)
        ASSERT_EQ(tas_lean_recv(&view, &plan), view.initial);
}

TEST_F(LeanRecv, AnUnknownRttKeepsAWorkingWindow) {
    tas_view view{};
    view.size = view.initial = 128 * kib;
    EXPECT_EQ(tas_lean_recv(&view, &plan), 128 * kib);

    view.interval_us = 1;
    view.net_bytes = view.app_bytes = 1448;
    EXPECT_GE(tas_lean_recv(&view, &plan), 128 * kib);
}

TEST_F(LeanRecv, FourHundredGigabitsForASecondDoNotOverflow) {
    tas_view view{};
    view.rtt_us = 1000 * ms;
    view.interval_us = 50 * ms;
    view.net_bytes = view.app_bytes = 2'500'000'000;
    const u64 want = tas_lean_recv(&view, &plan);
    EXPECT_GE(want, 50'000'000'000);
    EXPECT_LE(want, 5 * 50'000'000'000);
}

TEST_F(LeanRecv, AnyViewGetsABoundedAnswer) {
    Dice dice(4);
    for (int trial = 0; trial < 200000; trial++) {
        const tas_view view = dice.view();
        ASSERT_LT(tas_lean_recv(&view, &plan), 1ULL << 58);
        ASSERT_LE(plan.reason, TCP_AUTOSIZE_REASON_IDLE);
    }
}

// The sender fills the window while the reader is away, and the reader then takes all of it.
TEST_F(LeanRecv, EmptyingTheQueueAtAStrokeEarnsNoLargerBuffer) {
    window = u64{128} * kib;
    for (int batch = 0; batch < 100; batch++) {
        tas_view view{};
        view.flags = flags;
        view.interval_us = view.rtt_us = view.min_rtt_us = 10 * ms;
        view.size = view.net_bytes = view.queued = window;
        view.initial = 128 * kib;
        tas_lean_recv(&view, &plan);

        view.flags |= TAS_VIEW_CAUGHT_UP;
        view.app_bytes = window;
        view.net_bytes = view.queued = 0;
        window = tas_lean_recv(&view, &plan);
    }
    EXPECT_EQ(window, 128 * kib);
}

} // namespace
} // namespace unit
