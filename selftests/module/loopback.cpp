// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// With loopback=1, a standing backlog on loopback is cut, and nothing else is done there.
#include "fixture.h"

namespace selftest {
namespace {

constexpr Rate slow = 8_Mbit;

struct Loopback : ModuleTest {
    Loopback() {
        set_kernel_ceilings(4_MiB);
        module.set("loopback", "1");
        module.enable();
    }

    Connection open(const char* address = "127.0.0.1") const {
        return connect_locally(network.sender(), Address(address));
    }

    static Bytes settled_queue(const Stream& stream) {
        std::this_thread::sleep_for(10s);
        return peak(2s, [&] { return stream.sender().memory().send_queued; });
    }
};

TEST_F(Loopback, ABacklogIsCutAtTheSameRateUntilTheSettingIsOff) {
    for (const char* address : {"127.0.0.1", "::1"}) {
        module.set("loopback", "1");
        const Stream stream(open(address), {.read_rate = slow});
        const Bytes cut = settled_queue(stream);
        EXPECT_GT(stream.goodput(2s), Rate{slow.bits_per_second / 100 * 97});
        module.set("loopback", "0");
        EXPECT_GT(settled_queue(stream), cut * 4);
    }
}

TEST_F(Loopback, NoBudgetCeilingOrPolicyTakesTheKernelsRoom) {
    module.set("send_policy", "psc");
    module.set("recv_policy", "drs");
    for (const char* limit : {"max_buf", "send_budget", "recv_budget"})
        module.set(limit, 64_KiB);
    const auto burst_taken = [this] {
        const Stream stream(open(), {.read_rate = Stream::paused});
        std::this_thread::sleep_for(500ms);
        return stream.sender().memory().send_queued + stream.receiver().memory().recv_queued;
    };
    const Bytes sized = burst_taken();
    module.unload();
    EXPECT_GT(sized, burst_taken() / 100 * 97);
}

TEST_F(Loopback, NothingIsRaised) {
    set_kernel_ceilings(low_ceiling);
    network.sender().shell("tc qdisc add dev lo root netem delay 20ms");
    const Stream stream(open());
    EXPECT_EQ(largest_buffer(stream), low_ceiling);
    const int scale = stream.receiver().info().tcpi_rcv_wscale;
    module.unload();
    EXPECT_EQ(scale, +open().receiver.info().tcpi_rcv_wscale);
}

} // namespace
} // namespace selftest
