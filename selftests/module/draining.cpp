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

struct Pace {
    Rate path;
    Duration rtt;
    Rate reader;
};

// The reader is behind by far more than the new limit, and keeps making room.
class SlowDraining : public ModuleTest, public testing::WithParamInterface<Pace> {
protected:
    static Bytes arrived(const Stream& stream) {
        return {stream.receiver().info().tcpi_bytes_received};
    }

    // What arrives past twice the window that is open now, until the queue is down to the limit.
    static Bytes intake_while_over(const Stream& stream, Bytes limit) {
        const Bytes promised = arrived(stream) + Bytes{stream.sender().info().tcpi_snd_wnd} * 2;
        Bytes last = promised;
        EXPECT_TRUE(eventually(120s, [&] {
            const Bytes now = arrived(stream);
            if (stream.receiver().memory().recv_queued <= limit)
                return true;
            last = std::max(last, now);
            return false;
        }));
        return last - promised;
    }
};

TEST_P(SlowDraining, TakesInLittleUntilTheExcessIsRead) {
    network.reshape(0, {GetParam().path, GetParam().rtt, 512_KiB});
    module.enable();
    const Stream stream(connect(network), {.read_rate = GetParam().reader});
    module.set("recv_policy", "max");
    // The fault depends on where in its cycle of closing and opening the window is.
    Bytes worst;
    for (const Bytes queued : {300_KiB, 450_KiB, 600_KiB, 750_KiB}) {
        module.set("max_buf", queued + 100_KiB);
        ASSERT_TRUE(
            eventually(60s, [&] { return stream.receiver().memory().recv_queued > queued; }));
        module.set("max_buf", 64_KiB);
        worst = std::max(worst, intake_while_over(stream, 128_KiB));
    }
    EXPECT_LT(noted("intake", worst), 128_KiB);
    expect_no_receive_drops();
}

using LossyDraining = ModuleTest;

// The right edge leaps when a hole is repaired, which must not be mistaken for creep.
TEST_F(LossyDraining, DropsNothingThatWasPromised) {
    const Network lossy({{.rate = 50_Mbit, .rtt = 40ms, .queue = 1_MiB, .loss_percent = 0.3}});
    module.set("recv_policy", "max");
    module.enable();
    Stream stream(connect(lossy, {.prepare_sender = [](const Socket& socket) {
                              socket.set_congestion_control("bbr");
                          }}));
    for (int cut = 0; cut < 3; ++cut) {
        module.set("max_buf", 8_MiB);
        stream.set_read_rate(1_Mbit);
        ASSERT_TRUE(
            eventually(60s, [&] { return stream.receiver().memory().recv_queued > 4_MiB; }));
        module.set("max_buf", 1_MiB);
        stream.set_read_rate(40_Mbit);
        ASSERT_TRUE(eventually(60s, [&] { return rcvbuf(stream.receiver()) <= 1_MiB; }));
    }
    const Counters counters = lossy.receiver().counters();
    for (const char* name : {"TcpExtTCPZeroWindowDrop", "TcpExtTCPRcvQDrop", "TcpExtTCPOFODrop"})
        EXPECT_EQ(counters.at(name), 0) << name;
}

INSTANTIATE_TEST_SUITE_P(, SlowDraining,
                         testing::Values(Pace{20_Mbit, 100ms, Rate{400'000}},
                                         Pace{20_Mbit, 100ms, 1_Mbit}, Pace{20_Mbit, 20ms, 2_Mbit},
                                         Pace{20_Mbit, 20ms, 8_Mbit}, Pace{2_Mbit, 100ms, 1_Mbit},
                                         Pace{2_Mbit, 20ms, Rate{1'500'000}},
                                         Pace{Rate{500'000}, 20ms, Rate{300'000}}));

} // namespace
} // namespace selftest
