// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
// kernels: any
//
//   parent  (the budget)
//    |- many
//    `- few
#include "fixture.h"

namespace selftest {
namespace {

constexpr Bytes budget = 2_MiB;

struct Nesting : Budgets {
    // It holds 10 MB.
    Nesting() : Budgets({{200_Mbit, 400ms, 16_MiB, 0, 70_KiB}}) {}

    Streams open(const Cgroup& cgroup, std::size_t count, const Opening& opening = {}) const {
        Streams streams;
        while (streams.size() < count)
            streams.emplace_back(connect_in(cgroup, opening));
        return streams;
    }

    static Bytes most_queued(const Streams& streams, Duration time) {
        return noted("peak", peak(time, [&] { return queued(streams, Direction::send); }));
    }

    static Bytes bound(const Streams& streams) { return budget + stated_floor * streams.size(); }

    Cgroup parent{"parent"};
    Cgroup many{"parent/many"};
    Cgroup few{"parent/few"};
};

struct Way {
    const char* name;
    Settings child;
};

struct NoWayOut : Nesting, testing::WithParamInterface<Way> {};

TEST_P(NoWayOut, OfAParentsBudget) {
    enable(parent, budget_of(Direction::send, budget));
    enable(many, GetParam().child);
    const Streams streams = open(many, 4);
    const Bytes most = most_queued(streams, 5s);
    EXPECT_LE(most, bound(streams));
    EXPECT_GT(most, budget / 2);
    EXPECT_EQ(report(streams.front().sender()).buffer.send.limited_by.value().id, id_of(parent));
    EXPECT_GT(rule_of(parent).pool.send.charged, budget / 2);
    EXPECT_EQ(rule_of(parent).pool.send.sockets, 2 * streams.size());
}

INSTANTIATE_TEST_SUITE_P(Nesting, NoWayOut,
                         testing::Values(Way{"Defaults", {}},
                                         Way{"LargerBudget", budget_of(Direction::send, 64_MiB)},
                                         Way{"Turns", {.share = autosize::Share::rr}},
                                         Way{"Off", {.policy = {"off", "off"}}},
                                         Way{"Observe", {.observe = true}}),
                         [](const auto& test) { return test.param.name; });

TEST_F(Nesting, RespectIsNoWayOutEither) {
    enable(parent, {.budget = {budget, {}}, .app_buffers = autosize::AppBuffers::ceiling});
    enable(many);
    const Streams streams = open(many, 4, {.prepare_sender = [](const Socket& socket) {
                                     socket.set_option(SOL_SOCKET, SO_SNDBUFFORCE, 4 << 20);
                                 }});
    EXPECT_LE(most_queued(streams, 5s), bound(streams));
}

TEST_F(Nesting, TurnsAreSizedToWhatTheParentLeaves) {
    enable(parent, budget_of(Direction::send, budget));
    enable(many, {.share = autosize::Share::rr, .budget = {1024_MiB, {}}});
    const Streams streams = open(many, 2);
    std::this_thread::sleep_for(10s);
    EXPECT_GT(most_queued(streams, 2s), budget / 2);
}

TEST_F(Nesting, TheTighterBudgetIsNamed) {
    enable(parent, budget_of(Direction::send, 64_MiB));
    enable(many, budget_of(Direction::send, budget));
    const Streams streams = open(many, 4);
    EXPECT_LE(most_queued(streams, 5s), bound(streams));
    EXPECT_EQ(report(streams.front().sender()).buffer.send.limited_by.value().id, id_of(many));
    EXPECT_EQ(rule_of(many).parent.value().id, id_of(parent));
}

TEST_F(Nesting, AParentsRuleBindsFromWhenItComesUntilItGoes) {
    const Cgroup deep("parent/many/deep");
    enable(deep);
    enable(many);
    const Streams streams = open(deep, 2);
    const auto exceeds = [&] { return queued(streams, Direction::send) > bound(streams) * 2; };
    ASSERT_TRUE(eventually(20s, exceeds));

    enable(parent, budget_of(Direction::send, budget));
    EXPECT_EQ(rule_of(parent).pool.send.charged, host_pool(Direction::send).charged);
    disable(many);
    EXPECT_EQ(rule_of(deep).parent.value().id, id_of(parent));
    EXPECT_TRUE(eventually(30s, [&] { return most_queued(streams, 1s) <= bound(streams); }));

    disable(parent);
    EXPECT_TRUE(eventually(30s, exceeds));
}

TEST_F(Nesting, ARuleThatIsTurnedOffHoldsNothingBack) {
    enable(many, budget_of(Direction::send, 256_KiB));
    const Streams streams = open(many, 1);
    ASSERT_TRUE(eventually(20s, [&] { return rule_of(many).pool.send.limited == 1; }));
    enable(many, {.policy = {"off", "off"}});
    EXPECT_TRUE(eventually(5s, [&] {
        const auto pool = host_pool(Direction::send);
        return pool.limited == 0 && pool.charged == Bytes{};
    }));
}

struct Siblings : Nesting, testing::WithParamInterface<Direction> {
    // A receiver is also charged for a window that it promised before its grant fell. The last few
    // units of that may stay for long, and add up in a crowd; they come out of the reserve.
    Bytes share_of(const Cgroup& cgroup, const Streams& streams) {
        if (GetParam() == Direction::send)
            return rule_of(cgroup).pool.send.charged;
        Bytes granted;
        for (const auto& stream : streams)
            granted += report(stream.receiver()).buffer.recv.decision.value().granted;
        return granted;
    }
};

TEST_P(Siblings, ShareAsGroups) {
    enable(parent, budget_of(GetParam(), budget));
    enable(many);
    enable(few);
    const Streams crowd = open(many, 12);
    const Streams pair = open(few, 2);
    std::this_thread::sleep_for(10s);
    const Bytes crowd_before = received(crowd);
    const Bytes pair_before = received(pair);
    Bytes crowd_share;
    Bytes pair_share;
    Bytes most_charged;
    for (int sample = 0; sample < 40; ++sample) {
        std::this_thread::sleep_for(100ms);
        crowd_share += share_of(many, crowd);
        pair_share += share_of(few, pair);
        most_charged = std::max(most_charged, rule_of(parent).pool[GetParam()].charged);
    }
    EXPECT_NEAR(noted("memory", crowd_share.mib() / pair_share.mib()), 1, 0.1);
    EXPECT_LE(noted("charged", most_charged), budget);
    // Equal shares for each socket would make this 6.
    EXPECT_LT(noted("goodput",
                    (received(crowd) - crowd_before).mib() / (received(pair) - pair_before).mib()),
              1.6);
}

TEST_P(Siblings, TheFloorsOfACrowdAreNotTakenFromTheOthers) {
    enable(parent, budget_of(GetParam(), 1_MiB));
    enable(many);
    enable(few);
    const Streams pair = open(few, 2);
    const auto goodput = [&] {
        std::this_thread::sleep_for(10s);
        return pair.front().goodput(5s);
    };
    const Rate alone = noted("alone", goodput());
    const Streams crowd = open(many, 50);
    EXPECT_GT(noted("beside the crowd", goodput()).mbit(), alone.mbit() * 0.35);
}

TEST_P(Siblings, WhatOneLeavesGoesToTheOther) {
    enable(parent, budget_of(GetParam(), budget));
    enable(many);
    enable(few);
    const Stream modest(connect_in(few), {.write_rate = Rate{400'000}});
    const Streams crowd = open(many, 4);
    std::this_thread::sleep_for(10s);
    // A window cannot be called in, so a receiver leaves half for the next tenant.
    EXPECT_GT(rule_of(many).pool[GetParam()].charged,
              GetParam() == Direction::send ? budget * 2 / 3 : budget / 3);
}

TEST_P(Siblings, OneReachesItsPartAfterTheOthersReadersHaveStopped) {
    enable(parent, budget_of(GetParam(), budget));
    enable(many);
    enable(few);
    Streams first = open(many, 2);
    std::this_thread::sleep_for(8s);
    for (auto& stream : first)
        stream.set_read_rate(Stream::paused);
    std::this_thread::sleep_for(10s);

    const Streams second = open(few, 2);
    std::this_thread::sleep_for(8s);
    // An eighth of what is left is kept for new connections.
    EXPECT_GT(noted("part", share_of(few, second)), budget / 2 * 3 / 4);
}

INSTANTIATE_TEST_SUITE_P(Nesting, Siblings, testing::Values(Direction::send, Direction::recv),
                         [](const auto& test) { return to_string(test.param); });

} // namespace
} // namespace selftest
