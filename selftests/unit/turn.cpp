// SPDX-License-Identifier: GPL-2.0
#include <algorithm>
#include <vector>

#include "pure.h"

namespace unit {
namespace {

constexpr u32 floor = 8 * kib;
constexpr auto rr = TCP_AUTOSIZE_SHARE_RR;
constexpr auto pq = TCP_AUTOSIZE_SHARE_PQ;

// Whether a latecomer is served before one that waits already.
bool overtakes(tcp_autosize_share way, u32 need, u32 holding, u32 other_need, u32 other_holding) {
    const tas_place late{2, tas_turn_rank(way, need, holding, floor)};
    const tas_place early{1, tas_turn_rank(way, other_need, other_holding, floor)};
    return tas_turn_precedes(&late, &early);
}

TEST(Turn, NobodyOvertakesInRoundRobin) {
    EXPECT_FALSE(overtakes(rr, u32_max, 0, 2 * mib, mib));
}

TEST(Turn, PriorityIsNeedOverHolding) {
    EXPECT_TRUE(overtakes(pq, 300 * kib, 100 * kib, 2 * mib, mib));
    EXPECT_FALSE(overtakes(pq, 2 * mib, mib, 300 * kib, 100 * kib));
    EXPECT_FALSE(overtakes(pq, 2 * mib, mib, 200 * kib, 100 * kib));
}

TEST(Turn, OneThatHoldsNothingGoesBeforeAnyNeed) {
    EXPECT_TRUE(overtakes(pq, floor + 1, floor, u32_max, floor + 1));
}

// What each holds after many rounds, in each of which it moves all of that.
std::vector<double> holdings(tcp_autosize_share way, const std::vector<u32>& needs, u32 pool) {
    std::vector<u32> held(needs.size(), floor);
    std::vector<u64> tickets(needs.size());
    const u32 turn = tas_turn_size(pool, needs.size());
    u32 room = pool - floor * needs.size();
    u64 next_ticket = 0;

    const auto place = [&](std::size_t at) {
        return tas_place{tickets[at],
                         held[at] < needs[at] ? tas_turn_rank(way, needs[at], held[at], floor) : 0};
    };
    for (int round = 0; round < 200; round++) {
        for (u32& holding : held) {
            const u32 released = tas_turn_release(holding, holding);
            holding -= released;
            room += released;
        }
        while (room >= turn) {
            std::size_t head = 0;
            for (std::size_t at = 1; at < needs.size(); at++)
                if (const tas_place a = place(at), b = place(head); tas_turn_precedes(&a, &b))
                    head = at;
            const u32 taken = std::min(turn, needs[head] - held[head]);
            held[head] += taken;
            room -= taken;
            tickets[head] = ++next_ticket;
        }
    }
    return {held.begin(), held.end()};
}

TEST(Turn, RoundRobinIsMaxMinFair) {
    const auto held = holdings(rr, {100 * kib, 2 * mib, 8 * mib}, 2100 * kib);
    EXPECT_EQ(held[0], 100 * kib);
    EXPECT_NEAR(held[1], 1000 * kib, 60 * kib);
    EXPECT_NEAR(held[2], 1000 * kib, 60 * kib);
}

TEST(Turn, PriorityQueuingMeetsTheSamePartOfEachNeed) {
    const auto held = holdings(pq, {mib, 2 * mib, 5 * mib}, 2 * mib);
    EXPECT_NEAR(held[0] / mib, 0.25, 0.04);
    EXPECT_NEAR(held[1] / (2 * mib), 0.25, 0.04);
    EXPECT_NEAR(held[2] / (5 * mib), 0.25, 0.04);
}

} // namespace
} // namespace unit
