// SPDX-License-Identifier: GPL-2.0
// vm: --cpus 4
//
// The churn on CPUs that run at the same instant.  Nothing here is timed, since this guest runs
// on the host's clock.
#include "churn.h"

namespace selftest {
namespace {

TEST_F(Churn, LeavesNothingBehindOnParallelCpus) {
    ASSERT_NO_FATAL_FAILURE(churn());

    for (const Stream& stream : streams) {
        EXPECT_TRUE(moves(stream));
        EXPECT_EQ(stream.sender().option(SOL_SOCKET, SO_BUF_LOCK), 0);
        EXPECT_EQ(stream.receiver().option(SOL_SOCKET, SO_BUF_LOCK), 0);
    }
    streams.clear();
}

} // namespace
} // namespace selftest
