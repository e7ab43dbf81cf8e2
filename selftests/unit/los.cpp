// SPDX-License-Identifier: GPL-2.0
#include <algorithm>

#include "pure.h"

namespace unit {
namespace {

constexpr u32 mss = 512;

class Los : public testing::Test {
protected:
    Los() {
        view.mss = mss;
        view.rtt_us = 150 * ms;
        view.window = view.ceiling = u32_max;
    }

    // In segments, and without the third that Linux keeps free before it wakes a writer, or the
    // three segments by which the window may grow until the next call.
    u64 buffer(u32 cwnd, u32 ssthresh) {
        view.cwnd = cwnd * mss;
        view.ssthresh = ssthresh * mss;
        const u64 asked = tas_los_send(&view, &plan);
        view.size = std::min(asked, budget);
        return asked * 2 / 3 / mss - 3;
    }

    u32 next_read() const { return tas_los_next_read(&plan) / mss; }

    u64 budget = u32_max;
    tas_view view{};
    tas_plan plan{};
};

TEST_F(Los, FollowsThePapersExample) {
    EXPECT_EQ(buffer(2, 2), 2 + 3);
    EXPECT_EQ(next_read(), 4);
    EXPECT_EQ(buffer(3, 2), 7);
    EXPECT_EQ(next_read(), 5);
}

TEST_F(Los, SlowStartDoublesUpToTheThreshold) {
    EXPECT_EQ(buffer(10, 1000), 10 + 20);
    EXPECT_EQ(next_read(), 40);
    EXPECT_EQ(buffer(10, 16), 10 + 16);
    EXPECT_EQ(next_read(), 17);
}

TEST_F(Los, EachRttOfReadTimeAddsATerm) {
    view.read_time_us = 150 * ms;
    EXPECT_EQ(buffer(20, 10), 20 + 21);
    view.read_time_us++;
    EXPECT_EQ(buffer(20, 10), 20 + 21 + 22);
    EXPECT_EQ(next_read(), 23 + 24);
}

TEST_F(Los, AgreesWithTheDefinitionTermByTerm) {
    Dice dice(1);
    for (int trial = 0; trial < 2000; trial++) {
        const u32 cwnd = 1 + dice.up_to(100);
        const u32 ssthresh = dice.up_to(400);
        const u32 most = cwnd + dice.up_to(400);
        const u32 rounds = 1 + dice.up_to(50);
        view.window = most * mss;
        view.read_time_us = rounds * view.rtt_us;

        u32 window = cwnd;
        const auto sum_of_terms = [&] {
            u32 sum = 0;
            for (u32 round = 0; round < rounds; round++) {
                window =
                    std::min(window < ssthresh ? std::min(2 * window, ssthresh) : window + 1, most);
                sum += window;
            }
            return sum;
        };
        ASSERT_EQ(buffer(cwnd, ssthresh), cwnd + sum_of_terms()) << "trial " << trial;
        ASSERT_EQ(next_read(), std::max(sum_of_terms(), 3U)) << "trial " << trial;
    }
}

TEST_F(Los, ASenderThatABudgetHoldsBackNeedsMoreUntilItMeetsALoss) {
    budget = u64{12} * mss;
    EXPECT_EQ(buffer(8, 4), 8 + 9);
    view.net_bytes = 8 * mss;
    EXPECT_EQ(buffer(8, 4), 9 + 10);
    view.net_bytes = 9 * mss;
    EXPECT_EQ(buffer(8, 4), 10 + 11);
    view.flags = TAS_VIEW_LOSS;
    EXPECT_EQ(buffer(4, 4), 4 + 5);
}

TEST_F(Los, MeasuresReadTimeUnlessItIsGiven) {
    view.away_us = 400 * ms;
    EXPECT_EQ(buffer(20, 10), 20 + 21 + 22 + 23);
    view.read_time_us = 1;
    EXPECT_EQ(buffer(20, 10), 20 + 21);
}

TEST_F(Los, ForgetsOneSlowRead) {
    view.away_us = 400 * ms;
    buffer(20, 10);
    view.away_us = 10 * ms;
    for (int round = 0; round < 10; round++)
        buffer(20, 10);
    EXPECT_EQ(buffer(20, 10), 20 + 21);
}

TEST_F(Los, KeepsFreshSegmentsBehindAHole) {
    view.flags = TAS_VIEW_LOSS;
    view.queued = 60 * mss;
    view.unsent = 5 * mss;
    EXPECT_EQ(buffer(20, 20), 55 + 21);
}

TEST_F(Los, AdvisesNoMoreThanTheCeiling) {
    view.ceiling = 100 * mss;
    view.read_time_us = TCP_AUTOSIZE_READ_TIME_MAX;
    buffer(10, 1'000'000);
    EXPECT_EQ(next_read(), 100);
}

} // namespace
} // namespace unit
