// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
// kernels: any
//
// Invariant 3: queued memory stays within the budget plus a floor for each socket, and is shared.
#include "fixture.h"

namespace selftest {
namespace {

constexpr std::size_t crowd = 8;

class Budget : public ModuleTest {
protected:
    // Room for 10 MB in flight and high ceilings, so that only a budget holds the flows back.
    Budget() {
        network.reshape(0, {200_Mbit, 400ms, 10_MiB, 0, gso_batch});
        set_kernel_ceilings(8_MiB);
    }

    Stream& add_stream(const Stream::Load& load = {}) {
        return streams.emplace_back(connect(network), load);
    }

    void add_crowd(const Stream::Load& load = {}) {
        for (std::size_t count = 0; count < crowd; ++count)
            add_stream(load);
    }

    Bytes peak_send(Duration time) const {
        return peak(time, [this] {
            Bytes sum;
            for (const auto& stream : streams)
                sum += stream.sender().memory().send_queued;
            return sum;
        });
    }

    Bytes peak_recv(Duration time) const {
        return peak(time, [this] {
            Bytes sum;
            for (const auto& stream : streams)
                sum += stream.receiver().memory().recv_queued;
            return sum;
        });
    }

    void stop_readers() {
        for (auto& stream : streams)
            stream.set_read_rate(Stream::paused);
    }

    Bytes bound() const { return budget + floor_per_socket * streams.size(); }

    // The goodput of one flow that keeps this much in flight.
    static Rate rate_with(Bytes in_flight) { return in_flight / 400ms; }

    static constexpr Bytes budget = 2_MiB;
    std::list<Stream> streams;
};

TEST_F(Budget, LoadExceedsItWhenNoneIsSet) {
    module.enable();
    add_crowd();
    EXPECT_GT(peak_send(8s), bound() * 2);
    stop_readers();
    EXPECT_GT(peak_recv(3s), bound() * 2);
}

TEST_F(Budget, BoundsSendersAndIsUsed) {
    module.set("send_budget", budget);
    module.enable();
    add_crowd();
    const Bytes queued = noted("peak", peak_send(15s));
    EXPECT_LE(queued, bound());
    EXPECT_GT(queued, budget / 2);
}

TEST_F(Budget, BoundsSendfile) {
    module.set("send_budget", budget);
    module.enable();
    add_crowd({.method = Method::sendfile});
    EXPECT_LE(noted("peak", peak_send(15s)), bound());
}

TEST_F(Budget, BoundsSendersWhosePeersStopReading) {
    module.set("send_budget", budget);
    module.enable();
    add_crowd();
    std::this_thread::sleep_for(10s);
    stop_readers();
    EXPECT_LE(noted("peak", peak_send(15s)), bound());
}

// Every window that was promised gets filled.
TEST_F(Budget, BoundsReadersThatAllStopAtOnce) {
    module.set("recv_budget", budget);
    module.enable();
    add_crowd();
    std::this_thread::sleep_for(10s);
    stop_readers();
    const Bytes queued = noted("peak", peak_recv(15s));
    EXPECT_LE(queued, bound());
    EXPECT_GT(queued, budget / 4);
    expect_no_receive_drops();
}

// Each would take all that is left, and then never give it back.
TEST_F(Budget, BoundsReadersThatStopOneByOneAndKeepsRoomForANewcomer) {
    module.set("recv_budget", budget);
    module.enable();
    for (std::size_t count = 0; count < crowd; ++count) {
        Stream& stream = add_stream();
        std::this_thread::sleep_for(5s);
        stream.set_read_rate(Stream::paused);
    }
    EXPECT_LE(noted("peak", peak_recv(5s)), bound());
    EXPECT_GT(noted("newcomer", settled_goodput(add_stream())), rate_with(16_KiB));
    expect_no_receive_drops();
}

TEST_F(Budget, LoweredUnderTrafficTakesHoldAsDataDrains) {
    module.enable();
    add_crowd();
    ASSERT_GT(peak_send(6s), bound() * 2);
    module.set("send_budget", budget);
    // A flow that is repairing the losses of its slow start drains only when that is over.
    EXPECT_TRUE(eventually(30s, [this] { return peak_send(1s) <= bound(); }));
    EXPECT_LE(peak_send(5s), bound());
}

class Sharing : public Budget, public testing::WithParamInterface<const char*> {
protected:
    Sharing() {
        module.set(GetParam(), budget);
        module.enable();
    }

    static Rate steady_goodput(const Stream& stream) {
        std::this_thread::sleep_for(15s);
        return stream.goodput(8s);
    }
};

TEST_P(Sharing, LateFlowGetsAnEqualShare) {
    const Stream& first = add_stream();
    std::this_thread::sleep_for(10s);
    const Stream& late = add_stream();
    const double ratio = steady_goodput(late).mbit() / first.goodput(8s).mbit();
    EXPECT_NEAR(noted("ratio", ratio), 1, 0.3);
}

TEST_P(Sharing, ModestFlowsKeepTheirRateAndLeaveTheRest) {
    const Stream& greedy = add_stream();
    const Rate alone = steady_goodput(greedy);
    for (int count = 0; count < 3; ++count)
        add_stream({.write_rate = Rate{400'000}});
    // Equal parts would leave it a quarter.
    EXPECT_GT(noted("beside them", steady_goodput(greedy)).mbit(), alone.mbit() / 2);
    EXPECT_GT(streams.back().goodput(8s), Rate{360'000});
}

TEST_P(Sharing, ClosedFlowsGiveTheirSharesBack) {
    const Stream& survivor = add_stream();
    const Rate alone = steady_goodput(survivor);
    add_crowd();
    ASSERT_LT(steady_goodput(survivor).mbit(), alone.mbit() / 3);
    while (streams.size() > 1)
        streams.pop_back();
    EXPECT_GT(steady_goodput(survivor).mbit(), alone.mbit() * 0.8);
}

INSTANTIATE_TEST_SUITE_P(Budget, Sharing, testing::Values("send_budget", "recv_budget"),
                         [](const auto& test) { return test.param; });

// An idle socket sees no packets, so no hook runs for it.
TEST_F(Budget, IdleSendersGiveTheirSharesBack) {
    module.set("send_budget", budget);
    module.enable();
    add_crowd();
    std::this_thread::sleep_for(10s);
    for (auto& stream : streams)
        stream.set_write_rate(Stream::paused);
    const Stream& active = add_stream();
    std::this_thread::sleep_for(15s);
    EXPECT_GT(noted("goodput", active.goodput(8s)), rate_with(budget / 3));
}

using DerivedBudget = Budget;

TEST_F(DerivedBudget, StaysClearOfMemoryPressure) {
    const auto pressures = [this] {
        // In pages: 8, 12 and 16 MiB.
        const ScopedSysctl tcp_mem("net.ipv4.tcp_mem", "2048 3072 4096");
        add_crowd();
        std::this_thread::sleep_for(10s);
        stop_readers();
        std::this_thread::sleep_for(5s);
        return network.sender().counters().at("TcpExtTCPMemoryPressures") +
               network.receiver().counters().at("TcpExtTCPMemoryPressures");
    };
    module.enable();
    EXPECT_EQ(pressures(), 0);
    streams.clear();

    module.disable();
    EXPECT_GT(pressures(), 0) << "the load is too light to show anything";
}

} // namespace
} // namespace selftest
