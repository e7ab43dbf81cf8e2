// SPDX-License-Identifier: GPL-2.0
// vm: none
//
// The statistics of trials and of the guard, on made-up connections.
#include <cmath>
#include <random>

#include "experiment/sentry.h"
#include "selftests/tools/lib/fakes.h"
#include "trial/draw.h"
#include "trial/report.h"

namespace autosize::experiment {
namespace {

using namespace std::chrono_literals;
using testing::Optional;

constexpr CgroupId rule{7};

Moments moments_of(std::initializer_list<double> values) {
    Moments moments;
    for (const double value : values)
        moments.add(value);
    return moments;
}

Moments occurrences(int hits, int all) {
    Moments moments;
    for (int index = 0; index < all; ++index)
        moments.add(index < hits ? 1 : 0);
    return moments;
}

// The variance is 2, and Student's quantile for 6 degrees of freedom is 2.447.
TEST(Statistics, MeansDifferByStudentsInterval) {
    const auto interval =
        difference_of_means(moments_of({1, 2, 3, 4, 5}), moments_of({0, 1, 2}), 0.05)
            .value_or(Interval{});
    EXPECT_DOUBLE_EQ(interval.estimate, 2);
    EXPECT_NEAR(interval.high, 2 + 2.447 * std::sqrt(2 * (1. / 5 + 1. / 3)), 1e-3);
    EXPECT_FALSE(difference_of_means(moments_of({1, 2, 3, 4, 5}), moments_of({0}), 0.05));
    EXPECT_FALSE(difference_of_means(moments_of({1, 2, 3}), moments_of({0, 1}), 0.05));
}

// The first example of Newcombe's paper of 1998.
TEST(Statistics, SharesDifferByNewcombesInterval) {
    const auto interval =
        difference_of_shares(occurrences(56, 70), occurrences(48, 80), 0.05).value_or(Interval{});
    EXPECT_NEAR(interval.low, 0.0524, 1e-4);
    EXPECT_NEAR(interval.high, 0.3339, 1e-4);
}

TEST(Measures, AValueTooSmallToSeeIsNotGivenAsMeasured) {
    Sample sample;
    sample.add(Measure::wait, 2e4);
    EXPECT_EQ(spell_typical(Measure::wait, sample.typical(Measure::wait)), "<=1 s");
    sample.add(Measure::wait, 4e6);
    EXPECT_EQ(spell_typical(Measure::wait, sample.typical(Measure::wait)), "2 s");
    EXPECT_EQ(spell_typical(Measure::resets, 0), "0%");
}

// Senders whose rates, queues and RTTs differ widely, on a clock of their own.
struct Crowd : testing::Test {
    struct Factors {
        double goodput = 1;
        double memory = 1;
    };

    void populate(int count, double spread = 0.1) {
        connections.clear();
        rates.clear();
        std::lognormal_distribution<> factor(0, spread);
        for (int index = 0; index < count; ++index) {
            auto& connection = connections.emplace_back(fresh());
            connection.buffer.send.rtt =
                std::chrono::duration_cast<Duration>(20ms * factor(random));
            rates.push_back(1e6 * factor(random));
        }
    }

    Connection fresh() {
        return {.local = {"10.0.0.1", ++port},
                .remote = {"10.0.0.2", 80},
                .lot = static_cast<unsigned>(random() % 100),
                .sampled_by = rule};
    }

    static Connection grouped(Connection connection, unsigned sample) {
        connection.group = connection.lot < sample ? Group::sized : Group::control;
        return connection;
    }

    void pass_a_second(unsigned sample, Factors sized) {
        now += 1s;
        std::lognormal_distribution<> swing(0, 0.2);
        for (std::size_t index = 0; index < connections.size(); ++index) {
            auto& connection = connections[index] = grouped(connections[index], sample);
            const auto factors = connection.group == Group::sized ? sized : Factors{};
            const double rate = rates[index] * swing(random);
            connection.buffer.send.transferred +=
                {static_cast<std::uint64_t>(rate * factors.goodput)};
            connection.buffer.send.queued = {static_cast<std::uint64_t>(rate * 4 * factors.memory)};
            connection.sending += 1s;
            connection.segments += 700;
            connection.retransmissions += random() % 8;
        }
    }

    std::vector<Difference> trial(Factors sized, Bottleneck bottleneck = Bottleneck::apart) {
        Follower follower(rule);
        for (int second = 0; second < 10; ++second) {
            pass_a_second(50, sized);
            follower.look(connections, now);
        }
        return compare(follower.take(), trial_risk, bottleneck);
    }

    // The seconds until the sentry gives evidence, or 0 if it does not.
    int guard(Factors sized, int seconds, bool limit_binds = false) {
        Sentry sentry(rule, 100);
        for (int second = 1; second <= seconds; ++second) {
            pass_a_second(sentry.sample(), sized);
            if (sentry.look(connections, limit_binds, now))
                return second;
        }
        return 0;
    }

    std::mt19937 random{1};
    std::vector<Connection> connections;
    std::vector<double> rates;
    Clock::time_point now{};
    std::uint16_t port = 0;
};

TEST_F(Crowd, GroupsThatAreAlikeSeldomGetAVerdict) {
    int wrong = 0;
    for (int run = 0; run < 400; ++run) {
        populate(8 + run % 40, run % 2 ? 0.1 : 1.5);
        const auto verdict = verdict_of(trial({}));
        wrong += verdict == Verdict::same || verdict == Verdict::too_few ? 0 : 1;
    }
    EXPECT_LE(wrong, 12);
}

TEST_F(Crowd, EachVerdictIsReached) {
    populate(20);
    EXPECT_EQ(verdict_of(trial({})), Verdict::same);
    EXPECT_EQ(verdict_of(trial({.memory = 0.1})), Verdict::better);
    EXPECT_EQ(verdict_of(trial({.memory = 3})), Verdict::worse);
    EXPECT_EQ(verdict_of(trial({.goodput = 2, .memory = 10})), Verdict::mixed);
    populate(5);
    EXPECT_EQ(verdict_of(trial({.goodput = 4})), Verdict::too_few);
}

TEST_F(Crowd, MemoryThatFollowsGoodputIsNeitherGainNorLoss) {
    populate(20);
    EXPECT_EQ(verdict_of(trial({.goodput = 4, .memory = 5})), Verdict::better);
    EXPECT_EQ(verdict_of(trial({.goodput = 0.5, .memory = 0.05})), Verdict::worse);
}

TEST_F(Crowd, GoodputTakenFromTheControlGroupIsNoGain) {
    populate(20);
    EXPECT_EQ(verdict_of(trial({.goodput = 2}, Bottleneck::shared)), Verdict::same);

    const auto paces = [](double sized, double control) {
        return trial::Paces{{{{"a", 1}, {}}, {sized, 0, Group::sized}},
                            {{{"a", 2}, {}}, {control, 0, Group::control}}};
    };
    EXPECT_EQ(trial::find_bottleneck(paces(10, 10), paces(15, 5)), Bottleneck::shared);
    EXPECT_EQ(trial::find_bottleneck(paces(10, 10), paces(40, 9)), Bottleneck::apart);
    EXPECT_EQ(trial::find_bottleneck({}, paces(15, 5)), Bottleneck::unknown);
}

TEST_F(Crowd, AFewBusyConnectionsAreSplitEvenly) {
    trial::Paces paces;
    for (std::uint16_t lot = 0; lot < 8; ++lot)
        paces[{{"a", lot}, {}}].lot = lot;
    const auto offset = trial::choose_lot_offset(paces, 50);
    EXPECT_THAT(offset, testing::AnyOf(46, 96));
}

TEST_F(Crowd, BothEndsOfAConnectionCountOnce) {
    auto sender = grouped(fresh(), 100);
    auto receiver = sender;
    std::swap(receiver.local, receiver.remote);
    Follower follower(rule);
    follower.look({sender, receiver}, now);
    sender.buffer.send.transferred = receiver.buffer.recv.transferred = mebibyte * 3;
    sender.buffer.send.queued = receiver.buffer.recv.queued = mebibyte;
    follower.look({sender, receiver}, now + 1s);

    const auto sized = follower.take().sized;
    EXPECT_EQ(sized.connections(), 1);
    EXPECT_NEAR(sized.typical(Measure::memory), 2 << 20, 1);
    EXPECT_NEAR(sized.typical(Measure::goodput), 8 * (2 << 20), 1);
}

TEST_F(Crowd, AConnectionThatOneLookMissesIsNotCountedAnew) {
    populate(1);
    connections[0].buffer.send.transferred = mebibyte * 1000;
    Follower follower(rule);
    for (int second = 0; second < 4; ++second) {
        pass_a_second(100, {});
        follower.look(second == 2 ? std::vector<Connection>{} : connections, now);
    }
    const auto sized = follower.take().sized;
    EXPECT_EQ(sized.connections(), 1);
    EXPECT_LT(sized.typical(Measure::goodput), 12e6);
}

TEST_F(Crowd, AWriterThatStandsStillIsTimed) {
    auto connection = grouped(fresh(), 100);
    connection.buffer.send.queued = mebibyte;
    Follower follower(rule);
    for (const std::uint32_t written : {1, 2, 2, 2, 2, 3, 3}) {
        connection.waits_at = written;
        follower.look({connection}, now += 1s);
    }
    EXPECT_NEAR(follower.take().sized.typical(Measure::wait), 3e6, 1);
}

TEST_F(Crowd, TheGuardCatchesHalfTheGoodputWithinAMinute) {
    for (int run = 0; run < 40; ++run) {
        populate(20);
        EXPECT_GT(guard({.goodput = 0.5}, 60), 0) << run;
    }
}

TEST_F(Crowd, TheGuardBearsWithChanceAndWithANamedLimit) {
    for (int run = 0; run < 40; ++run) {
        populate(6 + run, run % 2 ? 0.1 : 1.5);
        EXPECT_EQ(guard({}, 120), 0) << run;
    }
    populate(20);
    EXPECT_EQ(guard({.goodput = 0.1}, 120, true), 0);
}

TEST_F(Crowd, TheGuardCatchesResetsOfConnectionsThatNoLookSaw) {
    Sentry sentry(rule, 100);
    std::optional<std::string> evidence;
    for (int second = 0; second < 60 && !evidence; ++second) {
        evidence = sentry.look({}, true, now += 1s);
        for (int count = 0; count < 20; ++count) {
            auto connection = grouped(fresh(), sentry.sample());
            connection.buffer.send.transferred = {1000};
            const bool fails = connection.group == Group::sized && count % 2 == 0;
            sentry.hear_closed(connection, fails ? Ending::reset : Ending::orderly, now + 1ms);
        }
    }
    EXPECT_THAT(evidence, Optional(testing::ContainsRegex("connections reset: [45].% against 0%")));
    EXPECT_EQ(sentry.sample(), 90);
}

TEST_F(Crowd, TheReportsOpenWithTheGainAndQuoteNames) {
    populate(20);
    trial::Result result{.cgroup = {rule, "/a<b>\"*"}, .duration = 10s};
    result.settings = {.policy = {"auto-lean", "auto"}, .sample = 50, .skip_ports = {{22, 22}}};
    result.connections = {10, 10};
    result.differences = trial({.memory = 0.1});
    result.verdict = verdict_of(result.differences);

    EXPECT_THAT(trial::render_report(result, {}), testing::StartsWith("Better: queued memory -9"));
    EXPECT_THAT(trial::render_html(result),
                AllOf(HasSubstr("within noise"), Not(HasSubstr("a<b>")), Not(HasSubstr("nan"))));
    EXPECT_EQ(trial::config_lines(result),
              "[[rule]]\ncgroup = \"/a<b>\\\"[*]\"\nsend_policy = \"auto-lean\"\n"
              "skip_ports = [\"22\"]\nguard = true\n");
}

} // namespace
} // namespace autosize::experiment
