// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time --memory 4G
// kernels: any
//
// On the long-fat path a managed cgroup fills the link, while its neighbour stays as stock.
#include "selftests/tools/lib/guest.h"

namespace selftest {
namespace {

struct LongFat : Guest {
    LongFat() : Guest({{1000_Mbit, 100ms, 12'500'000_B}}) {}

    struct Result {
        Rate goodput;
        Bytes send_buffer;
        unsigned window_scale;
    };

    // Measured from the fourth second, as in the benchmark.
    Result run_in(const Cgroup& cgroup) {
        const Stream stream(connect_in(cgroup));
        stream.goodput(4s);
        return {stream.goodput(3s), stream.sender().memory().sndbuf,
                stream.receiver().info().tcpi_rcv_wscale};
    }
};

TEST_F(LongFat, OnlyTheManagedCgroupChanges) {
    const Cgroup managed("managed");
    const Cgroup unmanaged("unmanaged");
    module.unload();
    const auto stock = run_in(unmanaged);
    module.load();
    shell("tcp-autosize enable managed");

    EXPECT_GT(noted("managed", run_in(managed).goodput), 900_Mbit);
    const auto neighbour = run_in(unmanaged);
    EXPECT_NEAR(noted("unmanaged", neighbour.goodput).mbit(), noted("stock", stock.goodput).mbit(),
                stock.goodput.mbit() * 0.05);
    EXPECT_EQ(neighbour.send_buffer, stock.send_buffer);
    EXPECT_EQ(neighbour.window_scale, stock.window_scale);
}

} // namespace
} // namespace selftest
