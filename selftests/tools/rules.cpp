// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
// kernels: any
//
// Which connections a cgroup's rule covers, and what it does for them.
#include <list>

#include "selftests/tools/lib/guest.h"

namespace selftest {
namespace {

struct Coverage : Guest {
    Cgroup outer{"outer"};
    Cgroup inner{"outer/inner"};
};

TEST_F(Coverage, TheNearestRuleWinsAsRulesComeAndGo) {
    const Cgroup leaf("outer/inner/leaf");
    const Cgroup sibling("outer/sibling");
    const auto deep = connect_in(leaf);
    const auto beside = connect_in(sibling);
    EXPECT_EQ(report(deep.sender).rule, std::nullopt);

    enable(inner, {.policy = {"psc", "drs"}});
    EXPECT_EQ(report(beside.sender).rule, std::nullopt);
    enable(outer, {.policy = {"los", "sobas"}});
    module.enable();
    EXPECT_EQ(report(deep.sender).rule, id_of(inner));
    EXPECT_EQ(report(deep.sender).buffer.send.decision.value().policy, "psc");
    EXPECT_EQ(report(beside.receiver).rule, id_of(outer));

    disable(inner);
    EXPECT_EQ(report(deep.receiver).buffer.recv.decision.value().policy, "sobas");
    disable(outer);
    EXPECT_EQ(report(deep.sender).rule, autosize::host_id);
}

TEST_F(Coverage, ANearerRuleCanExemptACgroup) {
    enable(outer);
    enable(inner, {.policy = {"off", "off"}});
    const auto connection = connect_in(inner);
    EXPECT_FALSE(report(connection.sender).managed());
    EXPECT_EQ(to_string(report(connection.sender).buffer.send.reason), "off");
}

TEST_F(Coverage, ARunningConnectionIsTakenOverAndHandedBack) {
    const Stream stream(connect_in(inner));
    const auto buffer = [&] { return stream.sender().memory().sndbuf; };
    ASSERT_TRUE(eventually(10s, [&] { return buffer() > 512_KiB; }));

    enable(outer, {.max_buf = 128_KiB});
    EXPECT_TRUE(report(stream.sender()).managed());
    EXPECT_TRUE(eventually(10s, [&] { return buffer() <= 128_KiB; }));
    EXPECT_GT(stream.goodput(1s), 10_Mbit);

    disable(outer);
    EXPECT_FALSE(report(stream.sender()).managed());
    EXPECT_TRUE(eventually(10s, [&] { return buffer() > 512_KiB; }));
}

TEST_F(Coverage, ARemovedCgroupTakesItsRule) {
    enable(outer);
    std::optional<Cgroup> brief(std::in_place, "outer/brief");
    enable(*brief);
    const Stream stream(connect_in(*brief));
    brief.reset();
    EXPECT_EQ(kernel.rules().size(), 2);
    EXPECT_TRUE(eventually(5s, [&] { return report(stream.sender()).rule == id_of(outer); }));

    brief.emplace("outer/brief");
    EXPECT_EQ(report(connect_in(*brief).sender).rule, id_of(outer));
}

TEST_F(Coverage, ADumpCanSelectASubtree) {
    const auto above = connect_in(outer);
    const auto below = connect_in(inner, {.family = Family::ipv6});
    const auto outside = connect(network);
    EXPECT_EQ(kernel.connections(id_of(outer)).size(), 4);
    EXPECT_EQ(kernel.connections(id_of(inner)).size(), 2);
    EXPECT_EQ(report(below.sender).remote,
              (autosize::Endpoint{"fd00:0:2::1", below.sender.peer_address().port()}));
}

struct TwoBudgets : Guest {
    TwoBudgets() : Guest({{100_Mbit, 80ms, 1_MiB}, {100_Mbit, 80ms, 1_MiB}}) {}

    static Bytes queued(const std::list<Stream>& streams) {
        Bytes sum;
        for (const auto& stream : streams)
            sum += stream.sender().memory().send_queued;
        return sum;
    }

    Cgroup poor{"poor"};
    Cgroup rich{"rich"};
};

TEST_F(TwoBudgets, StaySeparate) {
    enable(poor, {.budget = {512_KiB, {}}});
    enable(rich, {.budget = {16_MiB, {}}});
    std::list<Stream> poor_streams;
    std::list<Stream> rich_streams;
    for (int index = 0; index < 2; ++index) {
        poor_streams.emplace_back(connect_in(poor, {.path = 0}));
        rich_streams.emplace_back(connect_in(rich, {.path = 1}));
    }
    ASSERT_TRUE(eventually(10s, [&] { return rule_of(poor).pool.send.limited == 2; }));

    // Each socket may overshoot by the packet that it is filling.
    EXPECT_LE(noted("poor queue", peak(3s, [&] { return queued(poor_streams); })),
              512_KiB + 64_KiB * 2);
    EXPECT_GT(noted("rich queue", peak(1s, [&] { return queued(rich_streams); })), 1_MiB);
    EXPECT_EQ(rule_of(rich).pool.send.limited, 0);
    EXPECT_EQ(to_string(report(poor_streams.front().sender()).buffer.send.reason), "budget");
    EXPECT_GT(noted("a poor goodput", poor_streams.front().goodput(1s)), 5_Mbit);
}

} // namespace
} // namespace selftest
