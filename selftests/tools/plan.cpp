// SPDX-License-Identifier: GPL-2.0
// vm: none
//
// The daemon changes only the difference, and only its own rules.
#include "daemon/ledger.h"

#include "selftests/tools/lib/fakes.h"

namespace autosize::daemon {
namespace {

struct Difference : FakeHost {
    Difference() { scratch.make({"/pods/a", "/pods/b", "/other"}); }

    void want(const std::string& glob, const Settings& settings = {}) {
        config.rules.push_back({"file:1", glob, cgroups.compile(glob), settings});
    }
    Plan plan() { return Ledger(config, cgroups, kernel.rules()).take_plan(); }

    // Gives the changes that reached the kernel.
    std::vector<std::string> apply(const Plan& steps) {
        kernel.changes.clear();
        failures = carry_out(steps, kernel).failures;
        return kernel.changes;
    }
    std::vector<std::string> apply() { return apply(plan()); }

    CgroupId id(const std::string& path) const { return cgroups.resolve(path).id; }
    void administrator_enables(const std::string& path) { kernel.set_rule(id(path), {}, {}); }

    Config config;
    std::vector<std::string> failures;
};

TEST_F(Difference, PlanningChangesNothingAndASecondPassHasNothingToDo) {
    want("pods/*");
    EXPECT_EQ(plan().steps.size(), 2);
    EXPECT_THAT(kernel.changes, IsEmpty());
    EXPECT_THAT(apply(), ElementsAre("set /pods/a", "set /pods/b"));
    EXPECT_EQ(kernel.in_force[id("/pods/a")].owner, daemon_owner);
    EXPECT_THAT(apply(), IsEmpty());
    EXPECT_EQ(plan().unchanged, 2);
}

TEST_F(Difference, TheLastMatchWinsWholeAndOnlyItsCgroupIsTouched) {
    want("pods/*", {.share = Share::rr});
    apply();
    want("pods/b", {.observe = true});
    EXPECT_EQ(describe(plan().steps.at(0)),
              "update /pods/b (file:1): share rr -> maxmin, observe false -> true");
    EXPECT_THAT(apply(), ElementsAre("set /pods/b"));
}

TEST_F(Difference, ALaterCgroupIsAdded) {
    want("pods/c*");
    EXPECT_THAT(remarks_on(plan()), ElementsAre("file:1: 'pods/c*' matches no cgroup yet"));
    scratch.make({"/pods/c1"});
    EXPECT_THAT(apply(), ElementsAre("set /pods/c1"));
    EXPECT_THAT(remarks_on(plan()), IsEmpty());
}

TEST_F(Difference, NewRulesComeBeforeOldOnesGo) {
    want("pods");
    apply();
    config.rules.clear();
    want("pods/a");
    EXPECT_THAT(apply(), ElementsAre("set /pods/a", "delete /pods"));
}

TEST_F(Difference, AnAdministratorsRuleIsNeitherReplacedNorRemoved) {
    administrator_enables("/pods/a");
    administrator_enables("/other");
    want("pods/*", {.observe = true});
    EXPECT_THAT(remarks_on(plan()), ElementsAre(HasSubstr("tcp-autosize disable /pods/a")));
    EXPECT_THAT(apply(), ElementsAre("set /pods/b"));
    config.rules.clear();
    EXPECT_THAT(apply(), ElementsAre("delete /pods/b"));
}

TEST_F(Difference, AnAdministratorWinsARaceWithThePlan) {
    want("other");
    apply();
    config.rules.clear();
    want("pods/a");
    const auto stale = plan();
    ASSERT_EQ(stale.steps.size(), 2);
    administrator_enables("/pods/a");
    administrator_enables("/other");
    EXPECT_THAT(apply(stale), IsEmpty());
    EXPECT_THAT(failures, IsEmpty());
}

TEST_F(Difference, ACgroupThatVanishesIsNoFailure) {
    want("pods/*");
    const auto stale = plan();
    scratch.remove("/pods/a");
    EXPECT_THAT(apply(stale), ElementsAre("set /pods/b"));
    EXPECT_THAT(failures, IsEmpty());
}

TEST_F(Difference, AFullKernelIsReportedAndMakesRoomForTheNextPass) {
    kernel.capacity = 1;
    want("other");
    apply();
    config.rules.clear();
    want("pods/a");
    EXPECT_THAT(apply(), ElementsAre("delete /other"));
    EXPECT_THAT(failures, ElementsAre(HasSubstr("cannot add /pods/a (file:1): too many rules")));
    EXPECT_THAT(apply(), ElementsAre("set /pods/a"));
}

// A ledger that has made its first plan, and from then on hears only of changes.
struct Following : Difference {
    Ledger start() {
        Ledger ledger(config, cgroups, kernel.rules());
        follow(ledger);
        return ledger;
    }

    std::vector<std::string> follow(Ledger& ledger) {
        const auto steps = ledger.take_plan();
        kernel.changes.clear();
        ledger.record(carry_out(steps, kernel));
        remarks = remarks_on(steps);
        return kernel.changes;
    }

    Event event(Event::Kind kind, const std::string& path) {
        return {kind, kernel.in_force.at(id(path))};
    }

    std::vector<std::string> remarks;
};

TEST_F(Following, OnlyTheNewCgroupAndThoseBelowItAreRead) {
    want("pods/**/app");
    auto ledger = start();
    scratch.make({"/pods/c/x/app", "/pods/cd/app"});
    std::vector<std::string> visited;
    ledger.look_at("/pods/c", [&](const std::string& path) { visited.push_back(path); });
    ledger.look_at("/other", [&](const std::string& path) { visited.push_back(path); });
    EXPECT_THAT(visited, ElementsAre("/pods/c", "/pods/c/x", "/pods/c/x/app"));
    EXPECT_THAT(follow(ledger), ElementsAre("set /pods/c/x/app"));
    ledger.look_at("/pods/c/x");
    EXPECT_THAT(follow(ledger), IsEmpty());
    EXPECT_EQ(ledger.own_rules(), 1);
}

TEST_F(Following, ARemovedCgroupTakesOnlyItsOwnSubtreeAlong) {
    scratch.make({"/pods/a/app", "/pods/a-2", "/pods/ab"});
    want("pods/a*");
    want("pods/*/app", {.send_hook = SendHook::congestion});
    auto ledger = start();
    EXPECT_TRUE(ledger.needs_hook());
    scratch.remove("/pods/a");
    ledger.look_at("/pods/a");
    EXPECT_THAT(follow(ledger), IsEmpty());
    EXPECT_THAT(remarks, ElementsAre("file:1: 'pods/*/app' matches no cgroup yet"));
    EXPECT_EQ(ledger.own_rules(), 2);
    EXPECT_FALSE(ledger.needs_hook());
}

TEST_F(Following, ACgroupThatIsMadeAgainGetsANewRule) {
    want("pods/a");
    auto ledger = start();
    const auto late = event(Event::Kind::rule_deleted, "/pods/a");
    // Moved aside, so that the new directory cannot have the old one's inode.
    std::filesystem::rename(scratch.root() + "/pods/a", scratch.root() + "/other/old");
    scratch.make({"/pods/a"});
    ledger.look_at("/pods/a");
    EXPECT_THAT(follow(ledger), ElementsAre("set /pods/a"));
    ledger.hear(late);
    EXPECT_THAT(follow(ledger), IsEmpty());
    EXPECT_THAT(remarks, IsEmpty());
    EXPECT_EQ(ledger.own_rules(), 1);
}

TEST_F(Following, AnAdministratorTakesARuleAndGivesItBack) {
    want("pods/*");
    auto ledger = start();
    ledger.hear(event(Event::Kind::rule_changed, "/pods/b"));
    administrator_enables("/pods/a");
    for (const std::size_t news : {1, 0}) {
        ledger.hear(event(Event::Kind::rule_changed, "/pods/a"));
        EXPECT_THAT(follow(ledger), IsEmpty());
        EXPECT_EQ(remarks.size(), news);
        EXPECT_EQ(ledger.own_rules(), 1);
    }
    ledger.hear(event(Event::Kind::rule_deleted, "/pods/a"));
    kernel.delete_rule(id("/pods/a"), {});
    EXPECT_THAT(follow(ledger), ElementsAre("set /pods/a"));
}

} // namespace
} // namespace autosize::daemon
