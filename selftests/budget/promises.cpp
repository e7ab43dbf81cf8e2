// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// Windows that were promised and lie unused: they hold nobody back, and the bound still holds
// when their peers all come back.
#include "fixture.h"

namespace selftest {
namespace {

constexpr std::size_t pool_size = 4;
constexpr Bytes budget = 4_MiB;
constexpr Rate chatter{80'000};

struct Promises : Budgets {
    // Each connection carries a large reply, and goes on at the given rate.
    Streams make_pool(Rate afterwards) const {
        Streams pool;
        while (pool.size() < pool_size) {
            Stream& stream = pool.emplace_back(connect(network));
            EXPECT_TRUE(eventually(60s, [&] { return stream.received() > 2_MiB; }));
            stream.set_write_rate(afterwards);
            EXPECT_TRUE(eventually(60s, [&] { return stream.goodput(200ms) < 1_Mbit; }));
        }
        return pool;
    }

    static Bytes windows(const Streams& pool) {
        Bytes sum;
        for (const auto& stream : pool)
            sum += Bytes{stream.sender().info().tcpi_snd_wnd};
        return sum;
    }
};

struct Kind {
    const char* name;
    const char* share;
    bool named;
    Rate afterwards;
};

struct Newcomer : Promises, testing::WithParamInterface<Kind> {};

TEST_P(Newcomer, GetsWhatItWouldAlone) {
    // In pages.  The derived budget is 3/8 of the second.
    const ScopedSysctl tcp_mem("net.ipv4.tcp_mem",
                               GetParam().named ? "65536 65536 65536" : "2731 2731 65536");
    module.set("recv_budget", GetParam().named ? budget : Bytes{});
    module.set("share", GetParam().share);
    module.set("send_policy", "off");
    module.enable();
    const Bytes alone = noted("alone", newcomer());
    const Streams pool = make_pool(GetParam().afterwards);
    EXPECT_GE(noted("beside the pool", newcomer()), alone * 95 / 100);
    // A derived budget does not count unused windows, so it has no need to move them.
    EXPECT_EQ(counter("window_withdrawals") > 0, GetParam().named);
}

INSTANTIATE_TEST_SUITE_P(Promises, Newcomer,
                         testing::Values(Kind{"NamedSilent", "maxmin", true, Stream::paused},
                                         Kind{"DerivedChatty", "maxmin", false, chatter},
                                         Kind{"RrChatty", "rr", true, chatter},
                                         Kind{"PqSilent", "pq", false, Stream::paused}),
                         [](const auto& test) { return test.param.name; });

TEST_F(Promises, StandWhileTheBudgetHasRoom) {
    module.set("recv_budget", 128_MiB);
    module.enable();
    const Streams pool = make_pool(Stream::paused);
    std::this_thread::sleep_for(1s);
    EXPECT_EQ(counter("window_withdrawals"), 0);
    EXPECT_GT(windows(pool), budget);
    EXPECT_GT(host_pool(Direction::recv).promised, budget);
    EXPECT_EQ(host_pool(Direction::recv).queued, Bytes{});
}

TEST_F(Promises, AConnectionGetsItsWindowBackWithItsNextReply) {
    module.set("recv_budget", budget);
    module.enable();
    Streams pool = make_pool(chatter);
    const auto small = std::ranges::find_if(
        pool, [](const Stream& stream) { return stream.receiver().memory().rcvbuf <= 128_KiB; });
    ASSERT_NE(small, pool.end());
    small->set_write_rate(Stream::unlimited);
    std::this_thread::sleep_for(1s);
    EXPECT_GT(noted("goodput", small->goodput(1s)), 40_Mbit);
}

TEST_F(Promises, EndWithThePeersStream) {
    module.set("recv_budget", 128_MiB);
    module.enable();
    Streams pool = make_pool(Stream::paused);
    for (const auto& stream : pool)
        check(::shutdown(stream.sender().fd(), SHUT_WR), "shutdown");
    std::this_thread::sleep_for(1s);
    module.set("recv_budget", 1_MiB);
    EXPECT_TRUE(eventually(5s, [&] { return host_pool(Direction::recv).charged <= 512_KiB; }));
}

// The peers keep their congestion windows through the pause, so each sends a whole flight at once.
struct AllAtOnce : Promises {
    AllAtOnce() {
        network.sender().set_sysctl("net.ipv4.tcp_slow_start_after_idle", "0");
        module.set("send_policy", "off");
        module.set("recv_budget", 128_MiB);
        module.enable();
    }

    // As a silent peer on Linux 6.1 or BSD does, these miss the news.
    void name_budget_unheard(Bytes size) {
        network.router().set_sysctl("net.ipv4.ip_forward", "0");
        module.set("recv_budget", size);
        EXPECT_TRUE(
            eventually(30s, [&] { return host_pool(Direction::recv).charged <= size / 2; }));
        network.router().set_sysctl("net.ipv4.ip_forward", "1");
    }

    // Long enough for a sender's timer to back off to many seconds.
    static Bytes flood(Streams& pool) {
        for (auto& stream : pool) {
            stream.set_read_rate(Stream::paused);
            stream.set_write_rate(Stream::unlimited);
        }
        return noted("peak", peak(25s, [&] { return queued(pool, Direction::recv); }));
    }

    static void expect_each_to_go_on(Streams& pool) {
        for (auto& stream : pool) {
            const Bytes beyond_queue = stream.received() + stream.receiver().unread() + 32_KiB;
            stream.set_read_rate(Stream::unlimited);
            EXPECT_TRUE(eventually(1s, [&] { return stream.received() > beyond_queue; }));
            stream.set_write_rate(Stream::paused);
        }
    }
};

TEST_F(AllAtOnce, PeersThatWereToldStayWithinTheBudget) {
    Streams pool = make_pool(chatter);
    module.set("recv_budget", 1_MiB);
    ASSERT_TRUE(eventually(10s, [&] { return windows(pool) <= 128_KiB * pool_size; }));
    EXPECT_LE(flood(pool), 1_MiB + stated_floor * pool_size);
    EXPECT_EQ(counter("withdrawn_drops"), 0);
    expect_each_to_go_on(pool);
}

TEST_F(AllAtOnce, DeafPeersStayWithinTheBudgetAndGoOnWithTheirReaders) {
    Streams pool = make_pool(Stream::paused);
    name_budget_unheard(256_KiB);
    ASSERT_GT(windows(pool), budget);
    EXPECT_LE(flood(pool), 256_KiB + stated_floor * pool_size);
    EXPECT_GT(noted("drops", counter("withdrawn_drops")), 0);
    expect_each_to_go_on(pool);
}

// The news takes a round trip to reach them.
TEST_F(AllAtOnce, WhatLeftBeforeTheNewsIsAccepted) {
    network.reshape(0, {1000_Mbit, 80ms, 16_MiB, 0, 70_KiB});
    Streams pool = make_pool(Stream::paused);
    module.set("recv_budget", 1_MiB);
    ASSERT_TRUE(eventually(10s, [&] { return counter("window_withdrawals") > 0; }));
    EXPECT_GT(flood(pool), 1_MiB + stated_floor * pool_size);
    EXPECT_EQ(counter("withdrawn_drops"), 0);
    expect_each_to_go_on(pool);
}

TEST_F(AllAtOnce, WhatComesLaterIsAcceptedWhileThereIsRoom) {
    Streams pool = make_pool(Stream::paused);
    name_budget_unheard(1_MiB);
    module.set("recv_budget", 64_MiB);
    module.set("max_buf", 128_KiB);
    EXPECT_GT(flood(pool), stated_floor * pool_size * 2);
    EXPECT_EQ(counter("withdrawn_drops"), 0);
    EXPECT_EQ(network.receiver().counters().at("TcpExtTCPZeroWindowDrop"), 0);
    expect_each_to_go_on(pool);
}

} // namespace
} // namespace selftest
