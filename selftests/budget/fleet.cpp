// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// The fleet's rule covers cgroups by their paths.
//
//   /services                /machines
//    |- box-1  (a member)     `- box-2  (a member)
//    `- web
#include <sched.h>

#include "fixture.h"

namespace selftest {
namespace {

using autosize::fleet_id;
using autosize::host_id;
using testing::HasSubstr;

constexpr Bytes budget = 1_MiB;

struct Fleet : Budgets {
    // It holds 2.5 MB.
    Fleet() : Budgets({{50_Mbit, 400ms, 16_MiB, 0, 70_KiB}}) {}

    void enable_fleet(Settings settings = {}, const std::string& patterns = "/x/y\n/*s/box-?") {
        settings.patterns = patterns;
        kernel.set_rule(fleet_id, settings, {});
    }

    std::optional<CgroupId> covering(const Cgroup& cgroup) {
        return report(connect_in(cgroup).sender).rule;
    }
    CgroupId parent_of(const Cgroup& cgroup) { return rule_of(cgroup).parent.value().id; }
    int scale_in(const Cgroup& cgroup) const {
        return connect_in(cgroup).receiver.info().tcpi_rcv_wscale;
    }

    const Cgroup services{"services"};
    const Cgroup machines{"machines"};
    const Cgroup first{"services/box-1"};
    const Cgroup second{"machines/box-2"};
    const Cgroup web{"services/web"};
};

std::string refusal(const std::function<void()>& action) {
    try {
        action();
    } catch (const autosize::Rejection& rejection) {
        return rejection.what();
    }
    return "(it succeeded)";
}

TEST_F(Fleet, CoversANewMemberFromItsHandshakeAndNobodyElse) {
    const int stock = scale_in(web);
    enable_fleet();
    const Cgroup late("services/box-3");
    const Cgroup inner("services/box-3/inner");
    const Cgroup lookalike("services/web/box-4");
    EXPECT_GT(scale_in(late), stock);
    EXPECT_EQ(covering(inner), fleet_id);
    for (const auto* outsider : {&web, &services, &lookalike}) {
        EXPECT_EQ(scale_in(*outsider), stock);
        EXPECT_EQ(covering(*outsider), std::nullopt);
    }
}

TEST_F(Fleet, MembersShareItsBudgetWithOrWithoutRulesOfTheirOwn) {
    enable(first, budget_of(Direction::send, 64_MiB));
    enable_fleet(budget_of(Direction::send, budget));
    Streams streams;
    for (const auto* member : {&first, &second})
        streams.emplace_back(connect_in(*member));
    const Stream outsider(connect_in(web));
    const Bytes most = peak(6s, [&] { return queued(streams, Direction::send); });
    EXPECT_LE(most, budget + stated_floor * streams.size());
    EXPECT_GT(most, budget / 2);
    EXPECT_FALSE(report(outsider.sender()).managed());
    for (const auto& stream : streams)
        EXPECT_EQ(report(stream.sender()).buffer.send.limited_by.value().id, fleet_id);
}

TEST_F(Fleet, FollowsItsPatternsUnderTraffic) {
    enable(second);
    const Stream stream(connect_in(first));
    enable_fleet({}, "/machines/*");
    std::this_thread::sleep_for(2s);
    EXPECT_EQ(report(stream.sender()).rule, std::nullopt);
    EXPECT_EQ(parent_of(second), fleet_id);

    enable_fleet({}, "/services/box-[0-9]");
    EXPECT_EQ(kernel.rules().back().settings.patterns, "/services/box-[0-9]");
    EXPECT_TRUE(eventually(5s, [&] { return kernel.rules().back().pool.send.charged > 0_B; }));
    EXPECT_EQ(parent_of(second), host_id);

    kernel.delete_rule(fleet_id, {});
    EXPECT_EQ(report(stream.sender()).rule, std::nullopt);
}

TEST_F(Fleet, NestsUnderTheRootAndPassesOverARuleWithoutABudget) {
    const Cgroup root("");
    enable(first);
    enable_fleet();
    enable(services);
    enable(root);
    EXPECT_EQ(parent_of(first), fleet_id);
    EXPECT_EQ(kernel.rules().back().parent.value().id, id_of(root));
    EXPECT_EQ(covering(second), fleet_id);
    EXPECT_EQ(covering(web), id_of(services));
    EXPECT_EQ(covering(machines), id_of(root));

    kernel.delete_rule(fleet_id, {});
    EXPECT_EQ(parent_of(first), id_of(services));
}

TEST_F(Fleet, IsNoWayOutOfABudgetInBetween) {
    const Cgroup bare("services/box-3");
    const auto expect_under = [&](CgroupId rule) {
        EXPECT_EQ(parent_of(first), rule);
        EXPECT_EQ(covering(bare), rule);
        EXPECT_EQ(covering(second), fleet_id);
    };
    enable_fleet();
    enable(first);
    enable(services, budget_of(Direction::recv, budget));
    expect_under(id_of(services));
    enable(services);
    expect_under(fleet_id);
    enable(services, budget_of(Direction::send, budget));
    expect_under(id_of(services));
    disable(services);
    expect_under(fleet_id);
}

TEST_F(Fleet, OnlyARuleCanTakeAMemberOutOfItsBudget) {
    enable_fleet(budget_of(Direction::send, budget));
    enable(first, {.policy = {"off", "off"}});
    enable(second);
    EXPECT_FALSE(report(connect_in(first).sender).managed());
    const auto opted_out = connect_in(second);
    opted_out.sender.set_option(IPPROTO_TCP, TCP_SNDBUF_AUTOSIZE, TCP_AUTOSIZE_OFF);
    EXPECT_TRUE(is_managed(report(opted_out.sender).buffer.send.reason));
}

TEST_F(Fleet, AnAdministratorsRuleThatIsOffStaysWithinItsBudget) {
    enable_fleet(budget_of(Direction::send, budget));
    enable(first, autosize::kept_in_fleet({.policy = {"off", "off"}}));
    Streams streams;
    streams.emplace_back(connect_in(first));
    EXPECT_LE(noted("peak", peak(8s, [&] { return queued(streams, Direction::send); })),
              budget + stated_floor);
}

TEST_F(Fleet, ABudgetAtMostStaysWithinMemoryMax) {
    write_file("/sys/fs/cgroup/cgroup.subtree_control", "+memory");
    enable(machines, {.budget = {16_MiB, budget}, .at_most = true});
    EXPECT_EQ(rule_of(machines).pool.send.budget, 16_MiB);
    write_file(machines.path() + "/memory.max", "32M");
    EXPECT_EQ(rule_of(machines).pool.send.budget, 8_MiB);
    EXPECT_EQ(rule_of(machines).pool.recv.budget, budget);
}

TEST_F(Fleet, BadPatternsAreExplainedAndChangeNothing) {
    const auto repeated = [](const std::string& text, int count) {
        std::string all;
        while (count-- > 0)
            all += text;
        return all;
    };
    const auto longest = "/" + std::string(TCP_AUTOSIZE_PATTERNS_LEN - 2, 'a');
    enable_fleet({}, longest);
    for (const auto& [patterns, complaint] : std::map<std::string, std::string>{
             {"", "must have patterns"},
             {"a", "slash"},
             {"/a\n", "slash"},
             {"/", "empty name"},
             {"/a//b", "empty name"},
             {repeated("/a", TCP_AUTOSIZE_PATTERN_LEVELS_MAX + 1), "levels"},
             {repeated("/a\n", TCP_AUTOSIZE_PATTERNS_MAX) + "/a", "more than 64"},
             {longest + "a", "policy"}})
        EXPECT_THAT(refusal([&, text = patterns] { enable_fleet({}, text); }),
                    HasSubstr(complaint));
    EXPECT_THAT(refusal([&] { enable(web, {.patterns = "/a"}); }), HasSubstr("no other"));
    EXPECT_EQ(kernel.rules().back().settings.patterns, longest);
}

TEST_F(Fleet, AManagerInAContainerReachesTheHostOnlyIfItAsksAndMay) {
    const CgroupId target = id_of(second);
    const auto connection = connect_in(second);
    const auto manage = [&] {
        const Cgroup::Visit visit(first);
        check(::unshare(CLONE_NEWCGROUP), "unshare");
        autosize::Client inside;
        const auto set = [&] { inside.set_rule(target, {}, {}); };
        EXPECT_THAT(refusal(set), HasSubstr("no such cgroup"));
        EXPECT_THAT(refusal([&] { inside.set_rule(fleet_id, {.patterns = "/a"}, {}); }),
                    HasSubstr("no such cgroup"));

        ::setenv("TCP_AUTOSIZE_HOST_ROOT", "/host", 1);
        set();
        inside.set_rule(fleet_id, {.patterns = "/a"}, {});
        EXPECT_EQ(inside.rules().at(1).name(), "/machines/box-2");
        EXPECT_EQ(inside.connections(target).size(), 2);
        EXPECT_THAT(refusal([&] { inside.set_rule(CgroupId{1ULL << 40}, {}, {}); }),
                    HasSubstr("no such cgroup"));
        inside.delete_rule(target, {});

        check(::unshare(CLONE_NEWNET), "unshare");
        autosize::Client isolated;
        EXPECT_THAT(refusal([&] { isolated.set_rule(target, {}, {}); }), HasSubstr("whole host"));
        EXPECT_NE(refusal([&] { isolated.rules(); }), "(it succeeded)");
        EXPECT_NE(refusal([&] { isolated.connections(std::nullopt); }), "(it succeeded)");
        ::_exit(HasFailure() ? 1 : 0);
    };
    EXPECT_EXIT(manage(), testing::ExitedWithCode(0), "");
    EXPECT_EQ(kernel.rules().size(), 2);
}

} // namespace
} // namespace selftest
