// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
// kernels: any
//
// The connections that a rule passes over, temporary rules, and the records of connections.
#include <list>
#include <set>

#include "kernel/monitor.h"
#include "selftests/tools/lib/guest.h"

namespace selftest {
namespace {

using autosize::Ending;
using autosize::Group;
using autosize::parse_ports;
using autosize::parse_prefixes;
using testing::AllOf;
using testing::Contains;
using testing::HasSubstr;

struct Groups : Guest {
    Groups() : Guest({{20_Mbit, 10ms, 1_MiB, 0, 70_KiB}}) {
        for (const End end : {End::sender, End::receiver})
            network.at(end).set_sysctl("net.ipv4.tcp_rmem", "4096 131072 6291456");
    }

    std::string reason(const Socket& socket) {
        return to_string(report(socket).buffer.send.reason);
    }
    static unsigned scale(const Socket& socket) { return socket.info().tcpi_rcv_wscale; }

    // The events that have come when the tick has had its turn.
    static std::vector<autosize::Event> settled(autosize::Monitor& monitor) {
        std::this_thread::sleep_for(300ms);
        return monitor.take();
    }

    // Each as "cut send".
    std::set<std::string> actions_in(Duration time) {
        std::this_thread::sleep_for(time);
        std::set<std::string> seen;
        for (const auto& event : history.take())
            if (const auto& action = event.action)
                seen.insert(to_string(action->kind) + " " + to_string(action->direction));
        return seen;
    }

    Cgroup cgroup{"a"};
    autosize::Monitor history{TCP_AUTOSIZE_MCGRP_HISTORY};
};

TEST_F(Groups, TheControlGroupKeepsTheKernelsScaleFromBothSidesAndForLife) {
    const unsigned stock = scale(connect_in(cgroup).sender);
    enable(cgroup, {.sample = 30});
    int sized = 0;
    for (int index = 0; index < 200; ++index) {
        const auto connection =
            connect_in(cgroup, {.family = index % 2 ? Family::ipv6 : Family::ipv4});
        const auto group = report(connection.sender).group;
        sized += group == Group::sized ? 1 : 0;
        for (const Socket* end : {&connection.sender, &connection.receiver}) {
            ASSERT_EQ(report(*end).group, group);
            ASSERT_EQ(scale(*end), group == Group::sized ? 10 : stock);
            ASSERT_EQ(reason(*end) == "control", group == Group::control);
        }
    }
    // Six standard deviations.
    EXPECT_NEAR(sized, 60, 39);
}

TEST_F(Groups, TheControlGroupIsNotSizedAndANewSampleMovesIt) {
    enable(cgroup, {.max_buf = 64_KiB, .sample = 0});
    const Stream stream(connect_in(cgroup));
    EXPECT_TRUE(eventually(5s, [&] { return stream.sender().memory().sndbuf > 256_KiB; }));
    enable(cgroup, {.max_buf = 64_KiB});
    EXPECT_TRUE(eventually(10s, [&] { return stream.sender().memory().sndbuf <= 64_KiB; }));
    enable(cgroup, {.max_buf = 64_KiB, .sample = 0});
    EXPECT_TRUE(eventually(10s, [&] { return stream.sender().memory().sndbuf > 128_KiB; }));
}

TEST_F(Groups, TheHostsRuleHasASample) {
    module.set("sample", "0");
    module.enable();
    EXPECT_EQ(reason(connect(network).sender), "control");
    EXPECT_EQ(error_of([&] { module.set("sample", "101"); }), EINVAL);
    EXPECT_EQ(module.get("sample"), "0");
}

TEST_F(Groups, PeersOfEitherFamilyAndPortsAtEitherEndAreSkipped) {
    const auto skipped = [&](Family family) {
        const auto connection = connect_in(cgroup, {.family = family});
        EXPECT_EQ(reason(connection.sender) == "skipped", scale(connection.sender) != 10);
        return reason(connection.sender) == "skipped";
    };
    for (const auto& [peers, ipv4, ipv6] : {std::tuple{"10.0.2.0/24", true, false},
                                            {"10.0.1.1", false, false},
                                            {"fd00:0:2::/48", false, true},
                                            {"::/0", false, true},
                                            {"192.0.2.1, 0.0.0.0/0", true, false}}) {
        enable(cgroup, {.skip_peers = parse_prefixes(peers)});
        EXPECT_EQ(rule_of(cgroup).settings.skip_peers, parse_prefixes(peers));
        EXPECT_EQ(skipped(Family::ipv4), ipv4) << peers;
        EXPECT_EQ(skipped(Family::ipv6), ipv6) << peers;
    }

    const auto connection = connect_in(cgroup, {.family = Family::ipv6});
    const auto port = connection.receiver.local_address().port();
    enable(cgroup, {.skip_ports = {{1, 2}, {port, port}}});
    EXPECT_EQ(reason(connection.sender), "skipped");
    EXPECT_EQ(reason(connection.receiver), "skipped");
    enable(cgroup, {.skip_ports = parse_ports("1-1023")});
    EXPECT_FALSE(skipped(Family::ipv4));
}

TEST_F(Groups, NeitherSkippingNorTheControlGroupLiftsABudgetAbove) {
    const Cgroup below("a/b");
    enable(cgroup, {.budget = {256_KiB, {}}});
    for (const Settings& settings : {Settings{.sample = 0}, {.skip_ports = {{1, 65535}}}}) {
        enable(below, settings);
        const Stream stream(connect_in(below));
        // The manual allows each connection 192 KiB beyond the budget.
        EXPECT_LE(peak(3s, [&] { return stream.sender().memory().send_queued; }), 448_KiB);
        EXPECT_EQ(report(stream.sender()).rule, id_of(cgroup));
    }
}

TEST_F(Groups, BadListsAreExplainedAndChangeNothing) {
    const auto refusal = [&](const Settings& settings) -> std::string {
        try {
            enable(cgroup, settings);
        } catch (const autosize::Rejection& rejection) {
            return rejection.what();
        }
        return "";
    };
    EXPECT_THAT(refusal({.sample = 101}), HasSubstr("sample"));
    EXPECT_THAT(refusal({.skip_ports = {{2, 1}}}), HasSubstr("ports"));
    EXPECT_THAT(refusal({.skip_peers = {{.length = 129}}}), HasSubstr("prefix"));
    EXPECT_NE(refusal({.sample = 1, .lot_offset = 100}), "");
    EXPECT_NE(refusal({.skip_ports = {TCP_AUTOSIZE_SKIPS_MAX + 1, {1, 1}}}), "");
    EXPECT_EQ(kernel.rules().size(), 1);
}

TEST_F(Groups, ATemporaryRuleGivesWayToWhatWasThere) {
    const auto lease = [&](autosize::Client& holder) {
        holder.set_rule(id_of(cgroup), {.sample = 50}, {.owner = "trial", .temporary = true});
    };
    std::optional<autosize::Client> holder;
    lease(holder.emplace());
    EXPECT_THROW(lease(kernel), autosize::Rejection);
    holder.reset();
    EXPECT_EQ(kernel.rules().size(), 1);

    const Settings before{.policy = {"psc", "drs"}, .skip_ports = {{22, 22}}};
    kernel.set_rule(id_of(cgroup), before, {"someone"});
    lease(holder.emplace());
    lease(*holder);
    EXPECT_EQ(rule_of(cgroup).settings.sample, 50);
    holder.reset();
    EXPECT_EQ(rule_of(cgroup).settings, before);
    EXPECT_EQ(rule_of(cgroup).owner, "someone");

    lease(holder.emplace());
    enable(cgroup, {.sample = 7});
    holder.reset();
    EXPECT_EQ(rule_of(cgroup).settings.sample, 7);
}

TEST_F(Groups, ATemporaryRuleOutlivesNeitherItsCgroupNorTheModule) {
    autosize::Client holder;
    {
        const Cgroup brief("brief");
        holder.set_rule(id_of(brief), {}, {.temporary = true});
    }
    EXPECT_TRUE(eventually(5s, [&] { return kernel.rules().size() == 1; }));
    holder.set_rule(id_of(cgroup), {}, {.temporary = true});
    module.unload();
    module.load();
    EXPECT_EQ(kernel.rules().size(), 1);
}

TEST_F(Groups, EachClosingIsToldWithItsGroupAndItsEnding) {
    autosize::Monitor closings(TCP_AUTOSIZE_MCGRP_CLOSINGS);
    enable(cgroup, {.sample = 50});
    settled(closings);
    const auto endings = [&](const std::function<void(Connection)>& end) {
        auto connection = connect_in(cgroup);
        const auto live = report(connection.sender);
        end(std::move(connection));
        std::multiset<Ending> seen;
        for (const auto& event : settled(closings)) {
            const auto closed = event.connection.value_or(autosize::Connection{});
            EXPECT_EQ(closed.group, live.group);
            EXPECT_EQ(closed.local.port + closed.remote.port, live.local.port + live.remote.port);
            seen.insert(event.ending.value_or(Ending{99}));
        }
        return seen;
    };
    EXPECT_EQ(endings([](Connection) {}), (std::multiset{Ending::orderly, Ending::orderly}));
    EXPECT_EQ(endings([](Connection ends) {
                  ends.sender.reset_on_close();
                  ends.sender = {};
                  std::this_thread::sleep_for(100ms);
              }),
              (std::multiset{Ending::reset, Ending::reset}));
    EXPECT_THAT(endings([&](Connection ends) {
                    ends.sender.set_option(IPPROTO_TCP, TCP_USER_TIMEOUT, 500);
                    network.router().set_sysctl("net.ipv4.ip_forward", "0");
                    EXPECT_EQ(::send(ends.sender.fd(), "x", 1, 0), 1);
                    std::this_thread::sleep_for(2s);
                }),
                Contains(Ending::timeout));
}

TEST_F(Groups, ActionsAreToldOnceAMinuteAndOnlyWhenTheModuleActs) {
    enable(cgroup, {.sample = 0});
    const Stream stream(connect_in(cgroup), {.read_rate = 1_Mbit});
    EXPECT_THAT(actions_in(5s), testing::IsEmpty());
    enable(cgroup);
    EXPECT_THAT(actions_in(20s), AllOf(Contains("cut send"), Contains("cut recv")));
    EXPECT_THAT(actions_in(30s), testing::IsEmpty());
    EXPECT_THAT(actions_in(30s), Contains("cut send"));
}

TEST_F(Groups, RaisingAndHoldingBackAreTold) {
    network.sender().set_sysctl("net.ipv4.tcp_wmem", "4096 16384 16384");
    enable(cgroup);
    const Stream stream(connect_in(cgroup));
    EXPECT_THAT(actions_in(3s), Contains("raised send"));
    enable(cgroup, {.budget = {{}, 64_KiB}});
    EXPECT_THAT(actions_in(3s), Contains("held-back recv"));
}

} // namespace
} // namespace selftest
