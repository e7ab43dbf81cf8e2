// SPDX-License-Identifier: GPL-2.0
//
// The churn on virtual time, where a connection that lived through it can be timed.
#include "selftests/safety/churn.h"

namespace selftest {
namespace {

TEST_F(Churn, LeavesNothingBehind) {
    ASSERT_NO_FATAL_FAILURE(churn());

    // Only the kernel can take the survivor from the least that the module grants to full speed.
    streams.pop_back();
    Stream& survivor = streams.front();
    enable(lasting, {.max_buf = 64_KiB});
    ASSERT_TRUE(eventually(120s, [&] { return survivor.receiver().memory().rcvbuf <= 128_KiB; }));
    disable(lasting);
    EXPECT_TRUE(eventually(120s, [this] { return charged() == 0; })) << charged();
    survivor.set_read_rate(Stream::unlimited);
    EXPECT_TRUE(speeds_up(survivor));
    EXPECT_EQ(survivor.sender().option(SOL_SOCKET, SO_BUF_LOCK), 0);
    EXPECT_EQ(survivor.receiver().option(SOL_SOCKET, SO_BUF_LOCK), 0);
    streams.clear();
}

} // namespace
} // namespace selftest
