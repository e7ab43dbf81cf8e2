// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// What the module says of its own effect: who is held back and by what, and each rule's counts.
#include "selftests/budget/fixture.h"

namespace selftest {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

struct Effects : Budgets {
    void set_ceiling(End end, Bytes size) const {
        network.at(end).set_sysctl(end == End::sender ? "net.ipv4.tcp_wmem" : "net.ipv4.tcp_rmem",
                                   "4096 65536 " + std::to_string(size.count));
    }

    // The one that is given most often, once the flow has settled.
    std::string usual_reason(const Socket& socket, Direction way) {
        std::map<std::string, int> seen;
        std::this_thread::sleep_for(3s);
        for (int look = 0; look < 20; ++look, std::this_thread::sleep_for(70ms))
            ++seen[to_string(report(socket).buffer[way].reason)];
        noted(fmt::format("{} {}", ++looks, to_string(way)), seen);
        return std::ranges::max_element(seen, {}, [](const auto& entry) { return entry.second; })
            ->first;
    }

    int looks = 0;
    Cgroup outer{"outer"};
    Cgroup inner{"outer/inner"};
};

TEST_F(Effects, AnObserverBlamesTheSendCeiling) {
    network.reshape(0, {200_Mbit, 80ms, 16_MiB, 0, 70_KiB});
    set_ceiling(End::sender, 512_KiB);
    enable(inner, {.observe = true});
    Stream stream(connect_in(inner));
    // Or Linux would let the writer append to its last packet, far past the ceiling.
    stream.sender().set_option(IPPROTO_TCP, TCP_NODELAY, 1);
    EXPECT_EQ(usual_reason(stream.sender(), Direction::send), "kernel-ceiling");
    EXPECT_EQ(usual_reason(stream.receiver(), Direction::recv), "path");
    EXPECT_LT(noted("goodput", stream.goodput(1s)), 100_Mbit);
    stream.set_write_rate(2_Mbit);
    EXPECT_NE(usual_reason(stream.sender(), Direction::send), "kernel-ceiling");
}

TEST_F(Effects, AnObserverBlamesTheReceiveCeiling) {
    set_ceiling(End::receiver, 256_KiB);
    enable(inner, {.observe = true});
    const Stream stream(connect_in(inner));
    EXPECT_EQ(usual_reason(stream.receiver(), Direction::recv), "kernel-ceiling");
    EXPECT_EQ(usual_reason(stream.sender(), Direction::send), "path");
}

TEST_F(Effects, AnObserverBlamesNoCeilingThatOnlyFeedsAQueue) {
    set_ceiling(End::sender, 2_MiB);
    set_ceiling(End::receiver, 4_MiB);
    enable(inner, {.observe = true});
    const Stream stream(connect_in(inner));
    std::this_thread::sleep_for(5s);
    EXPECT_EQ(usual_reason(stream.sender(), Direction::send), "path");
    EXPECT_EQ(usual_reason(stream.receiver(), Direction::recv), "path");
}

TEST_F(Effects, ARuleHoldsBackOnlyWhileItsCeilingBinds) {
    const auto holds_back = [&] { return rule_of(outer).holds_back(Direction::send); };
    enable(outer);
    enable(inner, {.max_buf = 256_KiB});
    const Stream stream(connect_in(inner));
    EXPECT_TRUE(eventually(10s, holds_back));
    EXPECT_EQ(rule_of(inner).pool.send.capped, 1);

    enable(inner);
    ASSERT_TRUE(eventually(10s, [&] { return !holds_back(); }));
    EXPECT_TRUE(throughout(1s, [&] { return !holds_back(); }));
}

TEST_F(Effects, CountsGoToTheRuleAndThoseAboveAndOutliveANewParent) {
    const Cgroup other("other");
    enable(other);
    enable(inner);
    Stream stream(connect_in(inner));
    ASSERT_TRUE(eventually(60s, [&] { return stream.received() > 2_MiB; }));
    stream.set_write_rate(Stream::paused);
    ASSERT_TRUE(eventually(60s, [&] { return stream.goodput(200ms) < 1_Mbit; }));
    enable(inner, budget_of(Direction::recv, 256_KiB));
    ASSERT_TRUE(eventually(10s, [&] { return counter("window_withdrawals") > 0; }));

    enable(outer);
    enable(inner);
    stream.finish();
    const auto own = rule_of(inner).interventions;
    EXPECT_EQ(own.window_withdrawals, counter("window_withdrawals"));
    EXPECT_EQ(counter("window_trims"), 0);
    EXPECT_EQ(kernel.rules().front().interventions.window_withdrawals, own.window_withdrawals);
    EXPECT_EQ(rule_of(other).interventions.window_withdrawals, 0);
}

TEST_F(Effects, StatusTellsOfConnectionsThatItsReaderMayNotList) {
    enable(inner);
    const auto connection = connect_in(inner);
    std::this_thread::sleep_for(1s);
    EXPECT_THAT(shell("setpriv --bounding-set -net_admin tcp-autosize"),
                AllOf(HasSubstr("/outer/inner: 0 connections here and 2 elsewhere"),
                      HasSubstr("run this as root")));
    EXPECT_THAT(shell("tcp-autosize"),
                AllOf(HasSubstr("/outer/inner: 2 connections\n"), Not(HasSubstr("as root"))));
}

} // namespace
} // namespace selftest
