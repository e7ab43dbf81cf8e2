// SPDX-License-Identifier: GPL-2.0
// What holds for every named policy.  The sanitizers watch the arithmetic.
#include "pure.h"

namespace unit {
namespace {

TEST(Named, AnyViewGetsAReasonThatAPolicyMayGive) {
    for (const auto policy :
         {tas_psc_send, tas_max_recv, tas_los_send, tas_drs_recv, tas_sobas_recv}) {
        Dice dice(2);
        for (int connection = 0; connection < 300; connection++) {
            tas_plan plan{};
            for (int call = 0; call < 300; call++) {
                const tas_view view = dice.view();
                plan.reason = u32_max;
                policy(&view, &plan);
                ASSERT_LE(plan.reason, TCP_AUTOSIZE_REASON_IDLE);
            }
        }
    }
}

} // namespace
} // namespace unit
