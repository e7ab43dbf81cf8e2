// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// Invariant 1: sizing loses, changes and reorders no byte, and resets or stalls no connection.
// Stream checks all of that; these tests make the sizes move as much as they can meanwhile.
#include <random>

#include "fixture.h"

namespace selftest {
namespace {

class Integrity : public ModuleTest {
protected:
    void start_streams(const Network& over) {
        for (const Family family : {Family::ipv4, Family::ipv6})
            for (const Method method : {Method::write, Method::sendfile, Method::splice})
                streams.emplace_back(connect(over, {.family = family}), Stream::Load{method});
    }

    template <typename Value>
    Value any_of(std::initializer_list<Value> values) {
        return std::data(values)[random() % values.size()];
    }

    void disturb() {
        module.set("max_buf", any_of({64_KiB, 512_KiB, 64_MiB}));
        module.set("send_budget", any_of({0_B, 64_KiB, 2_MiB}));
        module.set("recv_budget", any_of({0_B, 64_KiB, 2_MiB}));
        module.set("enable", any_of({"1", "1", "1", may_disable ? "0" : "1"}));
        for (auto& stream : streams) {
            stream.set_read_rate(any_of({Stream::unlimited, 2_Mbit, Stream::paused}));
            stream.set_write_rate(any_of({Stream::unlimited, Stream::unlimited, 1_Mbit}));
        }
    }

    void disturb_then_finish() {
        for (int round = 0; round < 30; ++round) {
            disturb();
            std::this_thread::sleep_for(any_of({30ms, 300ms, 1500ms}));
        }
        module.enable();
        for (auto& stream : streams) {
            stream.finish();
            EXPECT_GT(stream.received(), 256_KiB);
        }
        streams.clear();
    }

    bool may_disable = true;
    std::mt19937 random{2};
    std::list<Stream> streams;
};

// Once disabled, the kernel alone handles a large scale, and drops at a stopped reader's ceiling.
// The next two tests check the bytes through that.
TEST_F(Integrity, HoldsWhileLimitsAndApplicationsChange) {
    may_disable = false;
    module.enable();
    start_streams(network);
    disturb_then_finish();
    expect_no_receive_drops();
}

TEST_F(Integrity, HoldsOnALossyPath) {
    const Network lossy({{50_Mbit, 20ms, 256_KiB, 1.0}});
    module.enable();
    start_streams(lossy);
    disturb_then_finish();
    EXPECT_GT(lossy.sender().counters().at("TcpRetransSegs"), 0);
}

TEST_F(Integrity, HoldsWithoutTimestampsOrSack) {
    network.sender().set_sysctl("net.ipv4.tcp_timestamps", "0");
    network.sender().set_sysctl("net.ipv4.tcp_sack", "0");
    module.enable();
    start_streams(network);
    disturb_then_finish();
}

TEST_F(Integrity, SmallestLimitsStillMoveData) {
    module.set("max_buf", Bytes{TCP_AUTOSIZE_MAX_BUF_MIN});
    module.set("send_budget", Bytes{TCP_AUTOSIZE_BUDGET_MIN});
    module.set("recv_budget", Bytes{TCP_AUTOSIZE_BUDGET_MIN});
    module.enable();
    start_streams(network);
    std::this_thread::sleep_for(settling_time);
    for (const auto& stream : streams)
        EXPECT_GT(stream.goodput(2s), Rate{}) << "a stream has stalled";
}

TEST_F(Integrity, ReaderResumesAfterALongZeroWindow) {
    module.enable();
    Stream stream(connect(network));
    ASSERT_GT(settled_goodput(stream), full_speed);
    stream.set_read_rate(Stream::paused);
    std::this_thread::sleep_for(60s);
    EXPECT_EQ(stream.sender().info().tcpi_snd_wnd, 0U);

    stream.set_read_rate(Stream::unlimited);
    EXPECT_GT(settled_goodput(stream), full_speed);
    expect_no_receive_drops();
}

// Each ACK covers one segment, of which rounding to the window scale gives back a part.
TEST_F(Integrity, WindowOfASlowPathClosesWithoutADrop) {
    network.reshape(0, {Rate{200'000}, 80ms, 1_MiB});
    module.enable();
    Stream stream(connect(network));
    std::this_thread::sleep_for(10s);
    stream.set_read_rate(Stream::paused);
    EXPECT_TRUE(eventually(60s, [&] { return stream.sender().info().tcpi_snd_wnd == 0; }));
    std::this_thread::sleep_for(10s);
    // The kernel's buffer, and a window as large that stayed open while it filled.
    EXPECT_LT(noted("queued", stream.receiver().memory().recv_queued), low_ceiling * 2 + 128_KiB);
    expect_no_receive_drops();
    stream.set_read_rate(Stream::unlimited);
    EXPECT_GT(settled_goodput(stream), Rate{150'000});
}

// The path is so slow that each ACK covers one segment, and the reader is slower still.
TEST_F(Integrity, AFullBufferOnASlowPathDropsNothing) {
    network.reshape(0, {Rate{400'000}, 1ms, 18'000_B});
    module.enable();
    const Stream stream(connect(network), {.read_rate = Rate{120'000}});
    std::this_thread::sleep_for(40s);
    ASSERT_GT(network.receiver().counters().at("TcpExtTCPToZeroWindowAdv"), 0);
    EXPECT_EQ(network.receiver().counters().at("TcpExtTCPZeroWindowDrop"), 0);
    expect_no_receive_drops();
}

// Each end has 128 KiB.  The sender may add one packet, and the receiver 192 KiB that it promised.
TEST_F(Integrity, TrickleToAReaderThatNeverReadsStaysNearMaxBuf) {
    set_kernel_ceilings(6_MiB);
    module.set("max_buf", 128_KiB);
    module.enable();
    const Connection connection = connect(network);
    connection.sender.set_nonblocking();
    connection.sender.set_option(IPPROTO_TCP, TCP_NODELAY, 1);
    Source source(0, Method::write, endless);
    Bytes most;
    for (int ms = 0; ms < 15'000; ms += 20) {
        for (int write = 0; write < 20; ++write) {
            source.send(connection.sender.fd(), 4_B);
            std::this_thread::sleep_for(1ms);
        }
        most = std::max(most, connection.sender.memory().send_queued +
                                  connection.receiver.memory().recv_queued);
        ASSERT_LT(most, 512_KiB) << "after " << source.sent().count << " bytes";
    }
    noted("most queued", most);
    ASSERT_GT(source.sent(), 48_KiB); // some writes may have found the buffer full
    for (Sink sink(0, true); sink.received() < source.sent();)
        sink.receive(connection.receiver.fd());
}

} // namespace
} // namespace selftest
