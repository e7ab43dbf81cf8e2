// SPDX-License-Identifier: GPL-2.0
#include "pure.h"

namespace unit {
namespace {

constexpr u32 mss = 1448;
constexpr u32 scale_unit = 4096;

// The first segment after an ACK at `start`, when the edge has crept by `crept`.
tas_overrun overrun(u32 start, u32 window, u32 length, u32 crept) {
    return {.full_edge = start + window - crept,
            .acked = start,
            .window = window,
            .seq = start,
            .end_seq = start + length,
            .unit = scale_unit,
            .mss = mss,
            .cornered = false,
            .ack_pending = false};
}

s32 change_for(const tas_overrun& segment) {
    return tas_window_close(&segment);
}

TEST(Sequence, DistanceSurvivesTheWrap) {
    EXPECT_EQ(tas_seq_ahead(10, u32_max - 5), 16);
    EXPECT_EQ(tas_seq_ahead(u32_max - 5, 10), 0);
    EXPECT_EQ(tas_seq_ahead(7, 7), 0);
}

TEST(Drain, ALimitRisesAtOnce) {
    EXPECT_EQ(tas_window_drain(100, 500, 0), 500);
}

TEST(Drain, ALimitFallsOnlyAsFarAsWhatIsOwed) {
    EXPECT_EQ(tas_window_drain(500, 100, 300), 300);
    EXPECT_EQ(tas_window_drain(300, 100, 20), 100);
}

TEST(Drain, ALimitNeverFollowsTheQueueUpward) {
    EXPECT_EQ(tas_window_drain(300, 100, 1ULL << 40), 300);
}

TEST(Close, AFilledWindowIsLeftAlone) {
    EXPECT_EQ(change_for(overrun(0, scale_unit, scale_unit, mib)), 0);
}

TEST(Close, ABulkSenderStuckAtOneUnitIsOfferedTwo) {
    EXPECT_EQ(change_for(overrun(0, scale_unit, 2 * mss, 0)), scale_unit);
    EXPECT_EQ(change_for(overrun(0, 2 * scale_unit, 5 * mss, 0)), 0);
}

TEST(Close, ASmallWriterIsRoundedDownOnlyAfterLongCreep) {
    EXPECT_EQ(change_for(overrun(0, 64 * kib, 100, 32 * kib)), 0);
    EXPECT_EQ(change_for(overrun(0, 64 * kib, 100, 33 * kib)), -s32{scale_unit - 100});
}

TEST(Close, AWindowThatABulkSenderIsUsingIsCutToAvoidADrop) {
    tas_overrun segment = overrun(0, 64 * kib, 2 * mss, 64 * kib);
    EXPECT_EQ(change_for(segment), 0);
    segment.cornered = true;
    EXPECT_EQ(change_for(segment), -s32{scale_unit - 2 * mss});
}

TEST(Close, AWindowThatIsStuckIsCut) {
    EXPECT_EQ(change_for(overrun(0, 64 * kib, 2 * mss, 65 * kib)), -s32{scale_unit - 2 * mss});
}

TEST(Close, AWindowThatShrinksAsFastAsItCreepsIsNotStuck) {
    const auto forgiven = [](u32 length, u32 crept) {
        const tas_overrun segment = overrun(u32_max - 100, 64 * kib, length, crept);
        return tas_window_full_edge(&segment) - segment.full_edge;
    };
    EXPECT_EQ(forgiven(2 * mss, 60 * kib), 0);
    EXPECT_EQ(forgiven(2 * scale_unit + 1, 60 * kib), 2 * scale_unit);
    EXPECT_EQ(forgiven(2 * scale_unit, 20 * kib), 0);
}

TEST(Close, ALeapOfTheEdgeIsNotTakenBack) {
    tas_overrun segment = overrun(0, mib, mss, 600 * kib);
    u32 trimmed = 0;
    for (int count = 0; count < 20; ++count) {
        const s32 change = change_for(segment);
        segment.full_edge = tas_window_full_edge(&segment);
        segment.window += change;
        segment.seq += mss;
        segment.end_seq += mss;
        trimmed -= change;
    }
    EXPECT_LT(trimmed, 2 * scale_unit);
}

TEST(Close, TheShortTailOfABurstIsNoTrickle) {
    tas_overrun segment = overrun(0, 64 * kib, 100, 40 * kib);
    EXPECT_LT(change_for(segment), 0);
    segment.ack_pending = true;
    EXPECT_EQ(change_for(segment), 0);
}

TEST(Close, AWindowThatHasNotCreptIsNeverCut) {
    tas_overrun segment = overrun(0, 64 * kib, 2 * mss, 0);
    segment.cornered = true;
    EXPECT_EQ(change_for(segment), 0);
}

TEST(Close, TheSegmentInHandAlwaysStaysInsideWhereverTheSequenceStands) {
    Dice dice(2);
    for (int trial = 0; trial < 100000; trial++) {
        const u32 window = (1 + dice.up_to(4)) * scale_unit;
        const u32 length = 1 + dice.up_to(window - 1);
        const u32 crept = dice.up_to(64 * kib);
        const s32 change = change_for(overrun(0, window, length, crept));

        ASSERT_GE(window + change, length);
        ASSERT_GT(change, -s32{scale_unit});
        ASSERT_EQ(change_for(overrun(u32_max - dice.up_to(2 * window), window, length, crept)),
                  change);
    }
}

} // namespace
} // namespace unit
