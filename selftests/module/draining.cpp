// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// A receive buffer comes all the way down to a lowered limit, even where each ACK covers less than
// the window's unit, so that the kernel rounds the window back up.
#include "fixture.h"

namespace selftest {
namespace {

class Draining : public ModuleTest {
protected:
    Draining() {
        // Without GSO batches, segments arrive one by one.
        network.reshape(0, {20_Mbit, 100ms, 1_MiB});
        set_kernel_ceilings(ceiling);
        module.enable();
        stream.emplace(connect(network));
        // The handshake has fixed a large unit.  Only a few of them are left to drain.
        module.set("max_buf", ceiling + 24_KiB);
        std::this_thread::sleep_for(settling_time);
        EXPECT_GT(rcvbuf(stream->receiver()), ceiling + 16_KiB);
    }

    void expect_drained() {
        EXPECT_TRUE(eventually(1s, [&] { return rcvbuf(stream->receiver()) <= ceiling; }))
            << "it stays at " << rcvbuf(stream->receiver()).count;
        expect_no_receive_drops();
    }

    bool is_the_kernels() const { return rcvbuf(stream->receiver()).count % 2 == 0; }

    static constexpr Bytes ceiling = 128_KiB;
    std::optional<Stream> stream;
};

TEST_F(Draining, ReachesALowerMaxBuf) {
    module.set("max_buf", ceiling);
    expect_drained();
}

TEST_F(Draining, ReachesTheKernelsCeilingAfterOptingOut) {
    stream->receiver().set_option(IPPROTO_TCP, TCP_RCVBUF_AUTOSIZE, TCP_AUTOSIZE_OFF);
    expect_drained();
    EXPECT_TRUE(eventually(1s, [&] { return is_the_kernels(); }));
}

TEST_F(Draining, ReachesTheKernelsCeilingOnDisable) {
    module.disable();
    expect_drained();
}

} // namespace
} // namespace selftest
