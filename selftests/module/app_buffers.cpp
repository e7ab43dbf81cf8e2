// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
// kernels: any
//
// What an application's SO_SNDBUF and SO_RCVBUF mean under each value of app_buffers.
#include "fixture.h"

namespace selftest {
namespace {

// The kernel doubles what it is asked for, to allow for its overhead.
constexpr Bytes small = 200_KiB;
constexpr Bytes large = 8_MiB;

class AppBuffers : public ModuleTest {
protected:
    void enable(const char* meaning) {
        module.set("app_buffers", meaning);
        module.enable();
    }

    static auto asking(int name, Bytes size) {
        return setting(SOL_SOCKET, name, static_cast<int>(size.count / 2));
    }

    Connection connect_with(Bytes size) const {
        return connect(network, {.prepare_sender = asking(SO_SNDBUF, size),
                                 .prepare_receiver = asking(SO_RCVBUF, size)});
    }

    static void resize(const Stream& stream, Bytes size) {
        asking(SO_SNDBUF, size)(stream.sender());
        asking(SO_RCVBUF, size)(stream.receiver());
    }

    static bool stays_at(const Stream& stream, Bytes size) {
        return throughout(settling_time, [&] {
            return sndbuf(stream.sender()) == size && rcvbuf(stream.receiver()) == size;
        });
    }

    const ScopedSysctl wmem_max{"net.core.wmem_max", std::to_string(large.count)};
    const ScopedSysctl rmem_max{"net.core.rmem_max", std::to_string(large.count)};
};

TEST_F(AppBuffers, RespectTouchesNeitherSmallNorLarge) {
    enable("respect");
    for (const Bytes size : {small, large})
        EXPECT_TRUE(stays_at(Stream(connect_with(size)), size)) << size.count;
}

TEST_F(AppBuffers, RespectIsForEachDirection) {
    enable("respect");
    const Stream stream(connect(network, {.prepare_sender = asking(SO_RCVBUF, small),
                                          .prepare_receiver = asking(SO_SNDBUF, small)}));
    EXPECT_GT(settled_goodput(stream), full_speed);
    EXPECT_EQ(rcvbuf(stream.sender()), small);
    EXPECT_EQ(sndbuf(stream.receiver()), small);
}

TEST_F(AppBuffers, RespectNoticesASizeSetMidConnection) {
    enable("respect");
    const Stream stream(connect(network));
    ASSERT_GT(settled_goodput(stream), full_speed);
    resize(stream, small);
    EXPECT_TRUE(stays_at(stream, small));
    EXPECT_LT(stream.goodput(2s), throttled);
}

TEST_F(AppBuffers, CeilingIsNeverPassed) {
    enable("ceiling");
    const Stream stream(connect_with(small));
    const Bytes largest = largest_buffer(stream);
    EXPECT_LE(largest, small);
    EXPECT_GT(largest, small / 2);
}

TEST_F(AppBuffers, CeilingIsReportedWhileTheSizeMovesBelowIt) {
    enable("ceiling");
    Stream stream(connect_with(large));
    EXPECT_GT(settled_goodput(stream), full_speed);
    stream.set_read_rate(20_Mbit);
    std::this_thread::sleep_for(50s); // 8 MiB fill up, and a twelfth of what is read comes off
    EXPECT_EQ(size_option(stream.sender(), SOL_SOCKET, SO_SNDBUF), large);
    EXPECT_EQ(size_option(stream.receiver(), SOL_SOCKET, SO_RCVBUF), large);
    EXPECT_LT(size_option(stream.sender(), IPPROTO_TCP, TCP_CUR_SNDBUF), path_capacity);
    EXPECT_LT(size_option(stream.receiver(), IPPROTO_TCP, TCP_CUR_RCVBUF), path_capacity);
}

TEST_F(AppBuffers, CeilingFollowsASizeSetMidConnection) {
    enable("ceiling");
    const Stream stream(connect(network));
    ASSERT_GT(settled_goodput(stream), full_speed);

    resize(stream, small);
    EXPECT_EQ(size_option(stream.receiver(), SOL_SOCKET, SO_RCVBUF), small);
    std::this_thread::sleep_for(3s);
    EXPECT_LE(largest_buffer(stream), small);

    resize(stream, large);
    EXPECT_TRUE(eventually(30s, [&] { return stream.goodput(1s) > full_speed; }));
}

TEST_F(AppBuffers, OverrideIgnoresASizeSetBeforeConnecting) {
    enable("override");
    EXPECT_GT(settled_goodput(Stream(connect_with(small))), full_speed);
}

TEST_F(AppBuffers, OverrideIgnoresASizeSetMidConnection) {
    enable("override");
    const Stream stream(connect(network));
    ASSERT_GT(settled_goodput(stream), full_speed);
    resize(stream, small);
    EXPECT_GT(settled_goodput(stream), full_speed);
}

TEST_F(AppBuffers, ChangingTheMeaningReachesExistingConnections) {
    enable("override");
    const Stream stream(connect_with(small));
    ASSERT_GT(settled_goodput(stream), full_speed);

    module.set("app_buffers", "respect");
    std::this_thread::sleep_for(3s);
    EXPECT_TRUE(stays_at(stream, small));

    module.set("app_buffers", "override");
    EXPECT_TRUE(eventually(30s, [&] { return stream.goodput(1s) > full_speed; }));
    expect_no_receive_drops();
}

} // namespace
} // namespace selftest
