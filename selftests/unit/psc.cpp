// SPDX-License-Identifier: GPL-2.0
#include <vector>

#include "pure.h"

namespace unit {
namespace {

class Psc : public testing::Test {
protected:
    Psc() {
        view.mss = 1000;
        view.initial = 100'000;
        view.window = view.ssthresh = u32_max;
    }

    u64 at(u32 cwnd) {
        view.cwnd = cwnd;
        return tas_psc_send(&view, &plan);
    }

    tas_view view{};
    tas_plan plan{};
};

TEST_F(Psc, AGrowingWindowPushesTheTargetToTwiceItself) {
    EXPECT_EQ(at(10'000), 20'000);
    EXPECT_EQ(at(11'000), 22'000);
}

TEST_F(Psc, TheTargetFallsOnlyBelowAQuarter) {
    at(400'000);
    for (const u32 cwnd : {200'000, 300'000, 400'000, 200'000})
        EXPECT_EQ(at(cwnd), 800'000) << cwnd;
    EXPECT_EQ(at(150'000), 600'000);
}

TEST_F(Psc, ADipDuringARepairDoesNotCount) {
    at(400'000);
    view.flags = TAS_VIEW_LOSS;
    view.ssthresh = 200'000;
    EXPECT_EQ(at(2'000), 800'000);
}

TEST_F(Psc, AnIdleSenderGivesItsRoomBackAndFindsItAgain) {
    view.interval_us = 100 * ms;
    EXPECT_EQ(at(400'000), view.initial);
    EXPECT_EQ(plan.reason, TCP_AUTOSIZE_REASON_IDLE);
    view.offered = 1;
    EXPECT_EQ(at(400'000), 800'000);
}

TEST(Max, IsNeverBelowTheCeiling) {
    Dice dice(1);
    tas_plan plan{};
    for (int trial = 0; trial < 1000; trial++) {
        const tas_view view = dice.view();
        ASSERT_GE(tas_max_recv(&view, &plan), view.ceiling);
    }
}

u64 next_share(const std::vector<u32>& targets, u64 pool, u64 share) {
    tas_psc_tally tally{};
    for (const u32 target : targets)
        tas_psc_count(&tally, target, share);
    return tas_psc_share(&tally, pool, share);
}

TEST(PscShare, TheLargeDivideWhatTheSmallLeave) {
    EXPECT_EQ(next_share({100, 200, 500, 9000}, 1300, 300), 500);
}

TEST(PscShare, TooManySmallOnesDivideThePoolEqually) {
    EXPECT_EQ(next_share({600, 700, 9000, 0}, 1200, 800), 400);
}

TEST(PscShare, WithNoLargeOneItRisesUpToThePool) {
    EXPECT_EQ(next_share({100, 200}, 1000, 250), 950);
    EXPECT_EQ(next_share({100, 200}, 1000, 950), 1000);
    EXPECT_EQ(next_share({}, 0, 950), 0);
}

TEST(PscShare, RepeatingItFindsTheFairLevel) {
    const std::vector<u32> targets{100, 300, 450, 2000, 5000};
    u64 share = 1850;
    for (int period = 0; period < 5; period++)
        share = next_share(targets, 1850, share);
    EXPECT_EQ(share, 500);
}

} // namespace
} // namespace unit
