// SPDX-License-Identifier: GPL-2.0
// The keeper of a short queue in a loop with a fluid model of one link, a step each tick.
#include <algorithm>

#include "pure.h"

namespace unit {
namespace {

class Queue : public testing::Test {
protected:
    static constexpr u32 tick_us = 100 * ms;
    static constexpr u32 base_us = 20 * ms;

    // Returns the part of the link that the downloads had.
    double run(int seconds) {
        u64 total = 0;
        for (int tick = 0; tick < 10 * seconds; tick++) {
            const u64 limit = tas_queue_window(&keeper.terms, rtt_us, base_us);
            const u64 flight = flows * std::min(cwnd, limit > 0 ? limit : cwnd);
            rtt_us = std::max(base_us + gap_us, (flight + rival) * ms / capacity);
            const tas_downloads downloads{flight * tick_us / rtt_us, tick_us, flows,
                                          static_cast<u32>(rtt_us - base_us), base_us};
            tas_queue_keep(&keeper, &downloads);
            total += downloads.bytes;
        }
        return static_cast<double>(total) / static_cast<double>(capacity * 1000 * seconds);
    }

    u64 capacity = 6000; // bytes a millisecond
    u32 flows = 4;
    u64 cwnd = 450'000;
    u64 rival = 0;
    u64 gap_us = 0; // between two bursts of a radio link
    u64 rtt_us = base_us;
    tas_queue_keeper keeper{};
};

TEST_F(Queue, ItIsCutToFiftyMillisecondsAtNoCostButNotAtOnce) {
    run(1);
    EXPECT_EQ(rtt_us, 300 * ms);
    EXPECT_GT(run(60), 0.999);
    EXPECT_EQ(rtt_us, 70 * ms);
}

TEST_F(Queue, OneThatIsStillGrowingIsLeftUntilItIsUnbearable) {
    tas_downloads downloads{capacity * 100, tick_us, flows, 60 * ms, base_us};
    for (; downloads.delay_us < 250 * ms; downloads.delay_us += 4 * ms) {
        tas_queue_keep(&keeper, &downloads);
        ASSERT_EQ(keeper.state, TAS_QUEUE_WATCH);
    }
    tas_queue_keep(&keeper, &downloads);
    EXPECT_EQ(keeper.state, TAS_QUEUE_LIMIT);
}

// The first tally lacks the flows that have not yet been recognised.
TEST_F(Queue, FlowsThatAreCountedLateNeitherDelayTheLimitNorEndIt) {
    for (u32 first = 1; first < 16; first++) {
        keeper = {};
        tas_downloads downloads{capacity * 100 * first / 16, tick_us, first, 280 * ms, base_us};
        tas_queue_keep(&keeper, &downloads);
        rtt_us = u64{300} * ms;
        flows = 16;
        cwnd = capacity * 300 / flows;
        run(2);
        EXPECT_EQ(keeper.state, TAS_QUEUE_LIMIT) << first;
        EXPECT_EQ(keeper.rate, capacity) << first;
        run(60);
        EXPECT_EQ(rtt_us, 70 * ms) << first;
    }
}

TEST_F(Queue, FlowsThatComeAndGoDoNotKeepItFromBeingCut) {
    for (int tick = 0; tick < 25; tick++) {
        const tas_downloads downloads{capacity * 100, tick_us, flows + tick % 2, 280 * ms, base_us};
        tas_queue_keep(&keeper, &downloads);
    }
    EXPECT_EQ(keeper.state, TAS_QUEUE_LIMIT);
}

TEST_F(Queue, AFlowWhoseQueueHasGoneIsFreeAtOnce) {
    run(10);
    EXPECT_GT(tas_queue_window(&keeper.terms, rtt_us, base_us), 0);
    EXPECT_EQ(tas_queue_window(&keeper.terms, base_us + ms, base_us), 0);
}

TEST_F(Queue, AShortOneIsLeftAlone) {
    cwnd = 100'000;
    run(60);
    EXPECT_EQ(keeper.terms.rate, 0);
}

TEST_F(Queue, BesideARivalTheDownloadsKeepTheirShare) {
    rival = flows * cwnd;
    EXPECT_GT(run(20), 0.5 * 0.99);
    EXPECT_EQ(keeper.terms.rate, 0);
}

TEST_F(Queue, ARivalThatComesLaterLiftsTheLimit) {
    run(10);
    rival = flows * cwnd;
    run(1);
    EXPECT_GT(run(20), 0.5 * 0.99);
}

TEST_F(Queue, ItKeepsWhatLongGapsNeed) {
    gap_us = u64{90} * ms;
    EXPECT_GT(run(30), 0.99);
    EXPECT_GE(keeper.terms.allowed_us, gap_us);
    EXPECT_LT(rtt_us, 250 * ms);
}

TEST_F(Queue, ThePausesOfPacedStreamsAreNoQueue) {
    const tas_downloads paced{500'000, tick_us, flows, 100 * ms, base_us};
    int limited = 0;
    for (int tick = 0; tick < 6000; tick++) {
        tas_queue_keep(&keeper, &paced);
        limited += keeper.terms.rate > 0 ? 1 : 0;
    }
    EXPECT_LE(limited, 10);
}

TEST_F(Queue, AFasterLinkLiftsTheLimit) {
    run(10);
    capacity *= 10;
    EXPECT_GT(run(2), 0.95);
}

TEST_F(Queue, ANewDownloadGetsAnEqualShareOfTheSameQueue) {
    run(10);
    flows++;
    EXPECT_GT(run(5), 0.999);
    EXPECT_NEAR(static_cast<double>(rtt_us), 70 * ms, ms);
}

TEST_F(Queue, AFlowThatBeganBehindTheQueueGetsNoMore) {
    run(10);
    EXPECT_EQ(tas_queue_window(&keeper.terms, rtt_us, rtt_us),
              tas_queue_window(&keeper.terms, rtt_us, base_us));
}

} // namespace
} // namespace unit
