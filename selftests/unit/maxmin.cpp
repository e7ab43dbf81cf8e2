// SPDX-License-Identifier: GPL-2.0
#include <algorithm>
#include <vector>

#include "pure.h"

namespace unit {
namespace {

u64 share_of(const std::vector<u32>& wants, u64 budget) {
    tas_demands demands{};
    for (const u32 want : wants)
        tas_demands_add(&demands, want);
    return tas_maxmin_share(&demands, budget);
}

u64 granted(const std::vector<u32>& wants, u64 share) {
    u64 sum = 0;
    for (const u32 want : wants)
        sum += std::min<u64>(want, share);
    return sum;
}

TEST(Maxmin, AnEmptyPoolOffersAllOfIt) {
    EXPECT_EQ(share_of({}, 1000), 1000);
    EXPECT_EQ(share_of({0, 0}, 1000), 1000);
}

TEST(Maxmin, WhatTheSmallLeaveIsSplitAmongTheLarge) {
    EXPECT_EQ(share_of({100, 200, 5000, 90000}, 1300), 500);
}

TEST(Maxmin, WhenAllFitTheLargestMayGrowIntoTheRest) {
    EXPECT_EQ(share_of({100, 200, 400}, 1000), 700);
}

TEST(Maxmin, NoBudgetIsNoShare) {
    EXPECT_EQ(share_of({1, u32_max}, 0), 0);
}

TEST(Maxmin, SharesNeverExceedTheBudgetAndWasteLittleOfIt) {
    Dice dice(1);
    for (int trial = 0; trial < 5000; trial++) {
        std::vector<u32> wants(dice.up_to(200));
        std::generate(wants.begin(), wants.end(), [&] { return dice.any(); });
        const u64 budget = u64{dice.any()} << dice.up_to(8);
        const u64 used = granted(wants, share_of(wants, budget));

        ASSERT_LE(used, budget) << "trial " << trial;
        // A class spans a factor of 3/2, and each socket's share is rounded down.
        ASSERT_GE(used + wants.size(), std::min(budget, granted(wants, u32_max)) * 4 / 5)
            << "trial " << trial;
    }
}

TEST(Maxmin, AMillionSocketsOfTheLargestSizeDoNotOverflow) {
    EXPECT_EQ(share_of(std::vector<u32>(1 << 20, u32_max), TCP_AUTOSIZE_BUDGET_MAX), 64 * mib);
}

// Each pair is what a group holds, and what it could use beyond that.
u64 level_of(const std::vector<std::pair<u64, u64>>& wants, u64 budget) {
    std::vector<tas_group> groups;
    groups.reserve(wants.size());
    for (const auto& [held, demand] : wants)
        groups.push_back({held, demand, groups.empty() ? nullptr : &groups.back()});
    return tas_maxmin_level(groups.empty() ? nullptr : &groups.back(), budget);
}

TEST(Groups, ThoseThatWantMoreGetEqualPartsOfWhatTheOthersLeave) {
    EXPECT_EQ(level_of({{0, 100}, {0, 900}, {0, 1'000'000}}, 1100), 500);
}

TEST(Groups, WhenAllFitTheLargestMayGrowIntoTheRest) {
    EXPECT_EQ(level_of({{50, 50}, {0, 400}}, 1000), 900);
    EXPECT_EQ(level_of({}, 1000), 1000);
}

TEST(Groups, WhatOneHoldsCountsTowardItsOwnPart) {
    EXPECT_EQ(level_of({{400, 1000}, {0, 1000}}, 1000), 500);
}

TEST(Groups, WhatOneHoldsBeyondItsPartIsLostToTheOthers) {
    EXPECT_EQ(level_of({{800, 1000}, {0, 1000}}, 1000), 200);
    EXPECT_EQ(level_of({{2000, 0}, {0, 1000}}, 1000), 0);
}

} // namespace
} // namespace unit
