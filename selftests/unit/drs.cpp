// SPDX-License-Identifier: GPL-2.0
#include "pure.h"

namespace unit {
namespace {

class Drs : public testing::Test {
protected:
    Drs() {
        view.advmss = 1000;
        view.initial = 100'000;
        view.recv_initmss = 15;
        view.xmit_rtt_samples = 20;
        view.recv_rtt_us = 100 * ms;
    }

    // After 100 ms in which so much arrived.
    u64 after(u32 bytes) {
        view.interval_us = 100 * ms;
        view.net_bytes = bytes;
        return tas_drs_recv(&view, &plan);
    }

    tas_view view{};
    tas_plan plan{};
};

TEST_F(Drs, StartsAtInitmssSegments) {
    EXPECT_EQ(tas_drs_recv(&view, &plan), 15'000);
    plan = {};
    view.recv_initmss = 40;
    EXPECT_EQ(tas_drs_recv(&view, &plan), 40'000);
}

TEST_F(Drs, TakesOverARunningTransferAtItsSize) {
    view.total_bytes = 50'000'000;
    view.size = 2'000'000;
    EXPECT_EQ(tas_drs_recv(&view, &plan), 2'000'000);
}

TEST_F(Drs, GrowsToThreeAndAHalfTimesWhatArrived) {
    EXPECT_EQ(after(100'000), 350'000);
    EXPECT_EQ(after(101'000), 353'500);
}

TEST_F(Drs, ShrinksByAQuarterOrNotAtAll) {
    after(400'000);
    EXPECT_EQ(after(301'000), 1'400'000);
    EXPECT_EQ(after(300'000), 1'050'000);
}

TEST_F(Drs, ShrinksByHalfAtMostAndNotBelowItsStart) {
    after(20'000);
    for (const u64 size : {35'000, 17'500, 15'000, 15'000})
        EXPECT_EQ(after(0), size);
}

TEST_F(Drs, KeepsTheLeastReceiveSideRtt) {
    view.recv_rtt_us = 50 * ms;
    EXPECT_EQ(after(200'000), 350'000);
    view.recv_rtt_us = 500 * ms;
    EXPECT_EQ(after(200'000), 350'000);
}

TEST_F(Drs, AveragesInTheSendSideOnceItHasEnoughSamples) {
    view.send_rtt_us = 300 * ms;
    view.delivered = 20;
    EXPECT_EQ(after(100'000), 350'000);
    view.delivered = 21;
    EXPECT_EQ(after(100'000), 700'000);
}

TEST_F(Drs, WaitsForASourceAndCanUseTheSendSideAlone) {
    view.recv_rtt_us = 0;
    view.send_rtt_us = 200 * ms;
    EXPECT_EQ(after(100'000), 15'000);
    view.delivered = 21;
    EXPECT_EQ(after(100'000), 700'000);
}

} // namespace
} // namespace unit
