// SPDX-License-Identifier: GPL-2.0
// SOBAS against a fluid path, whose bottleneck is shared in proportion to the windows.
#include <algorithm>

#include "pure.h"

namespace unit {
namespace {

class Sobas : public testing::Test {
protected:
    Sobas() {
        view.flags = TAS_VIEW_TIMESTAMPS | TAS_VIEW_CAUGHT_UP;
        view.mss = 1448;
        view.initial = 64 * kib;
        view.rtt_us = view.min_rtt_us = base_us;
        window = tas_sobas_recv(&view, &plan);
    }

    double pipe() const { return capacity * base_us; }
    double flight() const { return std::min(static_cast<double>(window), cwnd); }
    double rtt_us() const { return std::max<double>(base_us, (flight() + rival) / capacity); }
    double share() const { return flight() / rtt_us() / capacity; }

    void round(u32 flags = 0) {
        view.interval_us = plan.round_us;
        view.net_bytes = view.app_bytes = static_cast<u32>(share() * capacity * plan.round_us);
        view.rtt_us = static_cast<u32>(rtt_us());
        view.size = window;
        tas_view seen = view;
        seen.flags |= flags;
        window = tas_sobas_recv(&seen, &plan);
    }

    struct Means {
        double share = 0;
        double rtt = 0; // as a multiple of the least
    };

    Means run(u32 seconds) {
        Means means;
        double time = 0;
        for (; time < seconds * 1e6; time += view.interval_us) {
            means.share += share() * plan.round_us;
            means.rtt += rtt_us() / base_us * plan.round_us;
            round();
        }
        return {means.share / time, means.rtt / time};
    }

    void expect_full_rate_and_a_short_queue() {
        run(60);
        const Means means = run(60);
        EXPECT_GT(means.share, 0.97);
        EXPECT_LT(means.rtt, 1.3);
    }

    double capacity = 12; // bytes a microsecond
    u32 base_us = 40 * ms;
    double cwnd = 8e6; // the path loses nothing, so only the sender's buffer bounds it
    double rival = 0;  // another flow's window
    tas_view view{};
    tas_plan plan{};
    u64 window;
};

TEST_F(Sobas, TheFirstLimitIsTheRateOfTheTrainsTimesTheRtt) {
    for (int piece = 0; piece < 10; piece++) {
        // The pause between two trains must not count.
        view.interval_us = piece == 3 ? 30 * ms : plan.round_us;
        view.net_bytes = static_cast<u32>(capacity * plan.round_us);
        window = tas_sobas_recv(&view, &plan);
    }
    EXPECT_EQ(window, pipe());
}

TEST_F(Sobas, FindsSaturationAndBuildsNoQueueOverTime) {
    run(600);
    expect_full_rate_and_a_short_queue();
}

// A larger window would find nothing, and would overflow a short queue.
TEST_F(Sobas, DoesNotGrowIntoAQueueOfItsOwnEvenAfterALoss) {
    run(10);
    round(TAS_VIEW_LOSS);
    run(10);
    for (int sample = 0; sample < 300; sample++) {
        round();
        ASSERT_LT(window, 1.2 * pipe()) << sample;
    }
}

TEST_F(Sobas, GrowsLinearlyWhileTheRateFollowsBehindAQueue) {
    rival = 2 * pipe();
    run(3);
    const u64 first = window;
    round();
    const u64 second = window;
    round();
    EXPECT_GE(second - first, 8 * view.mss);
    EXPECT_NEAR(window - second, second - first, (second - first) / 16.0);
}

TEST_F(Sobas, FollowsTheRate) {
    for (const double next : {12.0, 120.0, 6.0}) {
        SCOPED_TRACE(next);
        capacity = next;
        run(60);
        expect_full_rate_and_a_short_queue();
    }
}

TEST_F(Sobas, FollowsTheRtt) {
    for (const u32 next : {40 * ms, 120 * ms, 10 * ms}) {
        SCOPED_TRACE(next);
        base_us = next;
        run(60);
        EXPECT_GT(run(60).share, 0.95);
        EXPECT_LT(run(60).rtt, 1.5);
    }
}

TEST_F(Sobas, WorksWithoutTimestamps) {
    view.flags = TAS_VIEW_CAUGHT_UP;
    expect_full_rate_and_a_short_queue();
}

TEST_F(Sobas, LiftsTheLimitBesideARivalAndDrainsTheQueueAfterIt) {
    cwnd = 4 * pipe();
    run(10);
    rival = cwnd;
    run(2);
    EXPECT_GT(run(60).share, 0.48);
    rival = 0;
    expect_full_rate_and_a_short_queue();
}

TEST_F(Sobas, OneLossLowersTheLimitAndASecondLiftsItForTwentySeconds) {
    cwnd = 2 * pipe();
    run(10);
    const u64 before = window;
    round(TAS_VIEW_LOSS);
    EXPECT_LT(window, before);
    run(5);
    round(TAS_VIEW_LOSS);
    for (int second = 0; second < 14; second++) {
        run(1);
        EXPECT_GT(window, cwnd) << second;
    }
    expect_full_rate_and_a_short_queue();
}

TEST_F(Sobas, APauseGivesTheRoomBackAndKeepsTheLimit) {
    run(10);
    const u64 before = window;
    view.net_bytes = view.app_bytes = 0;
    EXPECT_EQ(tas_sobas_recv(&view, &plan), view.initial);
    view.interval_us = 0;
    EXPECT_EQ(tas_sobas_recv(&view, &plan), before);
}

} // namespace
} // namespace unit
