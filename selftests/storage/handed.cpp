// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// A sender that is handed to NBD is only ever raised.
#include "selftests/module/fixture.h"
#include "selftests/storage/lib/nbd.h"

namespace selftest {
namespace {

struct Handed : ModuleTest {
    Handed() { module.enable(); }

    static Bytes queued(const Stream& stream) { return stream.sender().memory().send_queued; }

    std::optional<Nbd> nbd;
};

TEST_F(Handed, ACutEndsAndNoBudgetOrCeilingBinds) {
    set_kernel_ceilings(2_MiB);
    const Stream stream(connect(network), {.read_rate = 30_Mbit});
    std::this_thread::sleep_for(8s);
    ASSERT_LT(queued(stream), 1_MiB);

    nbd.emplace(stream.sender());
    module.set("send_budget", 64_KiB);
    module.set("max_buf", 64_KiB);
    module.set("recv_policy", "off");
    std::this_thread::sleep_for(8s);
    EXPECT_EQ(sndbuf(stream.sender()), 2_MiB);
    EXPECT_GT(queued(stream), 1_MiB);
    EXPECT_EQ(stream.sender().option(IPPROTO_TCP, TCP_NOTSENT_LOWAT), 0);
}

TEST_F(Handed, ABudgetBoundsOnlyTheLoan) {
    const Stream stream(connect(network));
    nbd.emplace(stream.sender());
    EXPECT_GT(settled_goodput(stream), full_speed);

    module.set("send_budget", 64_KiB);
    std::this_thread::sleep_for(settling_time);
    EXPECT_EQ(sndbuf(stream.sender()), low_ceiling);
}

TEST_F(Handed, ItsOwnSizeIsRespectedEvenUnderOverride) {
    module.set("app_buffers", "override");
    const Stream stream(
        connect(network, {.prepare_sender = setting(SOL_SOCKET, SO_SNDBUF, 50'000)}));
    ASSERT_GT(settled_goodput(stream), full_speed);

    nbd.emplace(stream.sender());
    std::this_thread::sleep_for(settling_time);
    EXPECT_EQ(sndbuf(stream.sender()), 100'000_B);
}

} // namespace
} // namespace selftest
