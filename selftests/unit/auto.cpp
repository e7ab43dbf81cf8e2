// SPDX-License-Identifier: GPL-2.0
// When "auto" leaves a buffer to the kernel, and when it steps in.
#include "pure.h"

namespace unit {
namespace {

constexpr u32 rtt_us = 20 * ms;
constexpr u32 stock = 4 * mib;

class Auto : public testing::Test {
protected:
    using Policy = u64 (*)(const tas_view*, tas_plan*);

    explicit Auto(Policy policy) : policy_(policy) {
        view.total_bytes = 1ULL << 30;
        view.interval_us = view.rtt_us = view.min_rtt_us = rtt_us;
        view.mss = 1448;
        view.initial = 128 * kib;
        view.size = view.stock = stock;
        view.notsent_lowat = ~0U;
    }

    // The last answer of so long a time.
    u64 after(u32 time_ms) {
        u64 answer = 0;
        for (u64 spent = 0; spent < u64{time_ms} * ms; spent += view.interval_us) {
            view.now_us += view.interval_us;
            answer = policy_(&view, &plan);
        }
        return answer;
    }

    bool steady() const { return (plan.flags & TAS_PLAN_STEADY) != 0; }

    tas_view view{};
    tas_plan plan{};

private:
    Policy policy_;
};

class AutoSend : public Auto {
protected:
    // A prompt writer has filled the buffer, and its peer reads slowly.
    AutoSend() : Auto(tas_auto_send) {
        view.flags = TAS_VIEW_BLOCKED | TAS_VIEW_WOKEN;
        view.cwnd = 512 * kib;
        view.window = view.net_bytes = view.app_bytes = 32 * kib;
        view.queued = view.unsent = stock;
    }

    bool as_stock_after(u32 time_ms) {
        return after(time_ms) == TAS_AS_STOCK && plan.unsent_limit == 0;
    }

    void rest() {
        view.flags |= TAS_VIEW_RESTED;
        EXPECT_TRUE(as_stock_after(1));
        view.flags &= ~TAS_VIEW_RESTED;
    }

    void fill_path(u32 bytes) { view.cwnd = view.window = view.net_bytes = view.app_bytes = bytes; }
};

TEST_F(AutoSend, ABurstKeepsTheKernelsRoomAndABacklogLosesIt) {
    EXPECT_TRUE(as_stock_after(900));
    EXPECT_LT(after(200), stock / 8);
    EXPECT_EQ(plan.unsent_limit, 16 * kib);
}

TEST_F(AutoSend, NoBacklogStandsWhileTheKernelsRoomIsDoubling) {
    for (const u32 room : {stock / 9, stock / 3, stock}) {
        view.size = view.stock = view.queued = view.unsent = room;
        EXPECT_TRUE(as_stock_after(800)) << room;
    }
    EXPECT_FALSE(as_stock_after(400));
}

TEST_F(AutoSend, AQueueThatTheKernelKeepsShortIsNotCut) {
    view.notsent_lowat = 128 * kib;
    EXPECT_TRUE(as_stock_after(5000));
    view.notsent_lowat = 512 * kib;
    EXPECT_FALSE(as_stock_after(1));
    view.size = view.stock = view.queued = view.unsent = 85 * kib;
    EXPECT_TRUE(as_stock_after(1));
}

TEST_F(AutoSend, AWriterBehindASlowPathKeepsAFirstBufferToRefill) {
    fill_path(64 * kib);
    EXPECT_LT(after(40'000), stock / 4);
    EXPECT_EQ(plan.unsent_limit, view.initial);
    EXPECT_TRUE(steady());
    view.window = 8 * kib;
    after(1);
    view.window = view.cwnd;
    after(1);
    EXPECT_LT(plan.unsent_limit, 32 * kib);
    EXPECT_FALSE(steady());
}

TEST_F(AutoSend, ASenderIsSteadyOnlyWhileNoBacklogCanEndOrStand) {
    after(100);
    EXPECT_TRUE(steady());
    view.flags = view.unsent = 0;
    view.queued = 32 * kib;
    after(1);
    EXPECT_FALSE(steady());
    after(100);
    EXPECT_TRUE(steady());
    view.queued = stock / 2;
    after(1);
    EXPECT_FALSE(steady());

    view.flags = TAS_VIEW_BLOCKED | TAS_VIEW_WOKEN;
    view.queued = view.unsent = stock;
    after(2000);
    EXPECT_FALSE(steady());
}

TEST_F(AutoSend, AWriterThatIsNotWokenKeepsItForEver) {
    view.flags = TAS_VIEW_BLOCKED;
    EXPECT_TRUE(as_stock_after(100'000));
}

TEST_F(AutoSend, RoomReturnsAfterARestAndTheNextBacklogMustStandTwiceAsLong) {
    ASSERT_FALSE(as_stock_after(3000));
    rest();
    EXPECT_TRUE(as_stock_after(5900));
    EXPECT_FALSE(as_stock_after(200));
}

TEST_F(AutoSend, RoomReturnsWhenTheWriterGoesOnWithoutWaiting) {
    ASSERT_FALSE(as_stock_after(3000));
    view.flags = view.unsent = 0;
    EXPECT_TRUE(as_stock_after(40));
}

TEST_F(AutoSend, BehindASlowPathManyBuffersMustGoThroughFirst) {
    fill_path(256 * kib);
    EXPECT_TRUE(as_stock_after(7000));
    EXPECT_FALSE(as_stock_after(1000));
}

TEST_F(AutoSend, APeerWhoseWindowHasNearlyClosedIsASlowReaderWhateverTheCwnd) {
    view.cwnd = 2 * view.window;
    EXPECT_TRUE(as_stock_after(2000));
    view.max_window = 16 * view.window;
    EXPECT_FALSE(as_stock_after(1));
}

TEST_F(AutoSend, ACapLeavesEnoughUnsentForALossRecovery) {
    fill_path(3 * mib / 2);
    after(10'000);
    ASSERT_GT(plan.unsent_limit, 0);
    EXPECT_GE(stock * 2 / 3 + plan.unsent_limit / 2, 2 * view.cwnd);
    EXPECT_LT(plan.unsent_limit, stock / 4);
}

TEST_F(AutoSend, OnlyAPathThatOutgrowsTheKernelsCeilingGetsMore) {
    fill_path(3 * mib);
    view.flags = 0;
    EXPECT_TRUE(as_stock_after(100));

    view.flags = TAS_VIEW_STOCK_MAXED;
    view.queued = 3 * mib;
    view.unsent = 0;
    const u64 answer = after(100);
    EXPECT_TRUE(answer > stock && answer != TAS_AS_STOCK);
    EXPECT_GE(plan.unsent_limit, stock - view.queued);
}

TEST_F(AutoSend, ARaisedBufferFillsThePathButNotItsQueue) {
    constexpr u32 path = 12 * mib;
    fill_path(path);
    view.flags = TAS_VIEW_STOCK_MAXED;
    view.queued = path;
    view.unsent = 0;
    after(400);
    EXPECT_NEAR(plan.flight_limit * view.mss, path * 1.5, 2 * view.mss);

    fill_path(path * 3 / 2);
    view.interval_us = view.rtt_us = rtt_us * 3 / 2;
    after(30);
    EXPECT_GT(plan.flight_limit * view.mss, path);
    EXPECT_LT(plan.flight_limit * view.mss, path * 5 / 4);
}

TEST_F(AutoSend, AQueueInThePathEarnsNothing) {
    fill_path(4 * mib);
    view.flags = TAS_VIEW_STOCK_MAXED;
    view.rtt_us = 8 * rtt_us;
    EXPECT_TRUE(as_stock_after(900));
}

TEST_F(AutoSend, AShortBudgetGetsTheLeanAnswerAtOnce) {
    view.stock = 0;
    tas_plan lean{};
    EXPECT_EQ(after(1), tas_lean_send(&view, &lean));
    EXPECT_EQ(plan.unsent_limit, lean.unsent_limit);
}

class AutoRecv : public Auto {
protected:
    AutoRecv() : Auto(tas_auto_recv) {}

    void keep_up(u32 bytes = 100 * kib) {
        view.flags = TAS_VIEW_TIMESTAMPS | TAS_VIEW_CAUGHT_UP | TAS_VIEW_STOCK_MAXED;
        view.net_bytes = view.app_bytes = bytes;
        view.queued = 0;
        view.window = stock;
    }

    void lag(u32 bytes) {
        keep_up(bytes);
        view.flags &= ~TAS_VIEW_CAUGHT_UP;
        view.queued = view.size = stock;
        view.window = 0;
    }

    // The peer fills whatever is allowed.  Returns the most that a round took off the limit.
    u32 obey(u32 time_ms) {
        u32 deepest_cut = 0;
        for (u64 spent = 0; spent < u64{time_ms} * ms; spent += view.interval_us) {
            const u64 answer = after(1);
            const u32 size = answer == TAS_AS_STOCK ? stock : answer;
            deepest_cut = std::max<u32>(deepest_cut, tas_excess(view.size, size));
            view.size = size;
            view.queued = view.queued > 0 ? size : 0;
        }
        return deepest_cut;
    }
};

TEST_F(AutoRecv, APauseOfAnyLengthIsAbsorbedAndSoIsTheNext) {
    for (int pauses = 0; pauses < 5; pauses++) {
        keep_up();
        ASSERT_EQ(after(1000), TAS_AS_STOCK);
        lag(0);
        ASSERT_EQ(after(30'000), TAS_AS_STOCK);
        lag(400 * kib);
        ASSERT_EQ(after(500), TAS_AS_STOCK);
    }
}

TEST_F(AutoRecv, AReaderThatStaysBehindLosesTheRoomUntilItKeepsUp) {
    lag(50 * kib);
    EXPECT_EQ(obey(900), 0);
    EXPECT_EQ(obey(30'000), 50 * kib / 12);
    EXPECT_LT(view.size, 128 * kib);
    keep_up();
    obey(300);
    EXPECT_EQ(after(1), TAS_AS_STOCK);
}

// The peer's writer waits for a fixed amount to be sent, so its wait grows as the rate falls.
TEST_F(AutoRecv, ThePeersWriterWaitsAtMostATenthLongerAtAnyPace) {
    for (const u32 read : {2 * kib, 8 * kib, 50 * kib, 400 * kib}) {
        keep_up();
        obey(1000);
        lag(read);
        const u32 withheld = obey(10'000);
        EXPECT_GT(withheld, 0) << read;
        EXPECT_LE(read * 10, (read - withheld) * 11) << read;
    }
}

TEST_F(AutoRecv, APlayerIsNeverCut) {
    for (int portion = 0; portion < 40; portion++) {
        // The kernel comes to take the pauses for round trips.
        view.rtt_us = portion < 20 ? rtt_us : 1000 * ms;
        lag(256 * kib);
        ASSERT_EQ(obey(80), 0);
        lag(0);
        ASSERT_EQ(obey(1000), 0);
    }
}

TEST_F(AutoRecv, AReaderThatRunsDryGetsTwiceTheRoomAndLosesItSlowly) {
    lag(50 * kib);
    obey(30'000);
    const u32 cut = view.size;
    view.flags |= TAS_VIEW_CAUGHT_UP;
    obey(1);
    EXPECT_EQ(view.size, 2 * cut);
    view.flags &= ~TAS_VIEW_CAUGHT_UP;
    EXPECT_EQ(obey(5000), 50 * kib / 12);
}

TEST_F(AutoRecv, ACutEndsWhenTheReaderPauses) {
    lag(50 * kib);
    obey(30'000);
    view.net_bytes = view.app_bytes = 0;
    EXPECT_LT(after(400), stock / 8);
    EXPECT_EQ(after(200), TAS_AS_STOCK);
}

// The kernel's estimate of what a byte costs can be half as much again as the truth.
TEST_F(AutoRecv, ACutStartsFromWhatIsQueued) {
    lag(50 * kib);
    view.queued = stock * 3 / 2;
    const u64 answer = after(1000);
    EXPECT_GT(answer, view.queued);
    EXPECT_LT(answer, view.queued + 128 * kib);
}

TEST_F(AutoRecv, AReaderWithASmallQueueIsNotBehind) {
    lag(50 * kib);
    view.queued = 50 * kib;
    view.window = stock - view.queued;
    EXPECT_EQ(after(10'000), TAS_AS_STOCK);
}

TEST_F(AutoRecv, OnlyAPathThatOutgrowsTheKernelsCeilingGetsMore) {
    keep_up(stock / 2);
    EXPECT_EQ(after(1000), TAS_AS_STOCK);
    keep_up(stock);
    const u64 answer = after(1000);
    EXPECT_TRUE(answer > stock && answer != TAS_AS_STOCK);
    view.flags &= ~TAS_VIEW_STOCK_MAXED;
    EXPECT_EQ(after(100), TAS_AS_STOCK);
}

TEST_F(AutoRecv, AboveTheKernelsSizeAWindowGrowsByHalfUnlessAHoleNeedsMore) {
    keep_up(stock);
    EXPECT_NEAR(static_cast<double>(after(1)), stock * 1.5, 64 * kib);
    view.flags |= TAS_VIEW_LOSS;
    EXPECT_GE(after(1), 4 * stock);
}

TEST_F(AutoRecv, IsSteadyOnlyWhileItKeepsUpFarFromTheKernelsRoom) {
    const auto steady_after = [this](u32 time_ms) {
        after(time_ms);
        return steady();
    };
    keep_up();
    EXPECT_TRUE(steady_after(100));
    keep_up(stock / 4);
    EXPECT_FALSE(steady_after(1));
    lag(50 * kib);
    EXPECT_FALSE(steady_after(2000));
    keep_up();
    EXPECT_FALSE(steady_after(100));
    EXPECT_TRUE(steady_after(300));
}

TEST_F(AutoRecv, ALongRoundIsNoAbsenceOfTheReader) {
    view.stock = 0;
    keep_up();
    const u64 need = after(1000);
    keep_up(20 * 100 * kib);
    view.interval_us *= 20;
    view.flags |= TAS_VIEW_STEADY;
    EXPECT_EQ(after(2000), need);
}

// 100 Gbit/s at 50 us, which timestamps report as a millisecond.
TEST_F(AutoRecv, AFastLanEarnsNothing) {
    view.min_rtt_us = 50;
    view.interval_us = view.rtt_us = ms;
    keep_up(12'500'000);
    EXPECT_EQ(after(2000), TAS_AS_STOCK);
    lag(5'000'000);
    EXPECT_EQ(after(5000), TAS_AS_STOCK);
    lag(0);
    EXPECT_EQ(after(5000), TAS_AS_STOCK);
}

TEST(AutoPolicies, AnyViewGetsABoundedAnswerOrAnOfferedStock) {
    for (const auto policy : {tas_auto_send, tas_auto_recv}) {
        Dice dice(5);
        tas_plan plan{};
        for (int trial = 0; trial < 100000; trial++) {
            const tas_view view = dice.view();
            const u64 answer = policy(&view, &plan);
            ASSERT_TRUE(answer == TAS_AS_STOCK ? view.stock > 0 : answer < 1ULL << 58);
        }
    }
}

} // namespace
} // namespace unit
