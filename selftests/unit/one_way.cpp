// SPDX-License-Identifier: GPL-2.0
// Whatever they are shown, "auto-raise" never cuts, and "auto-cut" never raises a send buffer.
#include "pure.h"

namespace unit {
namespace {

constexpr int calls = 100'000;

TEST(OneWay, RaisingNeverAsksForLessThanTheKernelsRoomNorCapsAWriter) {
    for (const auto policy : {tas_raise_send, tas_raise_recv}) {
        Dice dice(1);
        tas_plan plan{};
        int raised = 0;
        for (int call = 0; call < calls; ++call) {
            const tas_view view = dice.view();
            const u64 answer = policy(&view, &plan);
            ASSERT_GT(answer, view.stock);
            ASSERT_EQ(plan.unsent_limit, 0);
            ASSERT_TRUE(answer != TAS_AS_STOCK || plan.flight_limit == 0);
            raised += answer != TAS_AS_STOCK && view.stock > 0 ? 1 : 0;
        }
        EXPECT_GT(raised, 0);
    }
}

TEST(OneWay, CuttingNeverAsksForMoreThanTheKernelsRoomNorLimitsTheFlight) {
    Dice dice(2);
    tas_plan plan{};
    int cut = 0;
    for (int call = 0; call < calls; ++call) {
        tas_view view = dice.view();
        view.stock = std::max(view.stock, 1U);
        const u64 answer = tas_cut_send(&view, &plan);
        ASSERT_TRUE(answer == TAS_AS_STOCK || answer < view.stock);
        ASSERT_EQ(plan.flight_limit, 0);
        cut += plan.unsent_limit > 0 ? 1 : 0;
    }
    EXPECT_GT(cut, 0);
}

} // namespace
} // namespace unit
