// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
// kernels: any
//
// The checked stream, on which every other test relies, notices each kind of damage.
#include <gmock/gmock.h>

#include "selftests/lib/selftest.h"

namespace selftest {
namespace {

class StreamCheck : public testing::Test {
protected:
    static void expect_finish_fails(Stream& stream, const char* message) {
        EXPECT_THAT([&] { stream.finish(); },
                    testing::ThrowsMessage<std::exception>(testing::HasSubstr(message)));
    }

    Network network{{{20_Mbit, 20ms, 100_KiB}}};
};

TEST_F(StreamCheck, PassesAnIntactStream) {
    for (const Method method :
         {Method::write, Method::long_write, Method::sendfile, Method::splice}) {
        Stream stream(connect(network), {.method = method, .size = 3_MiB});
        EXPECT_TRUE(eventually(10s, [&] { return stream.received() == 3_MiB; }));
    }
}

TEST_F(StreamCheck, KeepsToItsRates) {
    Stream stream(connect(network), {.write_rate = 2_Mbit});
    EXPECT_NEAR(stream.goodput(4s).mbit(), 2, 0.1);
    stream.set_write_rate(Stream::unlimited);
    stream.set_read_rate(5_Mbit);
    std::this_thread::sleep_for(1s);
    EXPECT_NEAR(stream.goodput(4s).mbit(), 5, 0.1);
}

TEST_F(StreamCheck, NoticesAnExtraByte) {
    Stream stream(connect(network), {.write_rate = 1_Mbit});
    ASSERT_EQ(::send(stream.sender().fd(), "?", 1, 0), 1);
    std::this_thread::sleep_for(1s);
    expect_finish_fails(stream, "is wrong");
}

TEST_F(StreamCheck, NoticesAMissingEnd) {
    Stream stream(connect(network), {.size = 1_B, .read_rate = Stream::paused});
    char stolen = 0;
    ASSERT_EQ(::recv(stream.receiver().fd(), &stolen, 1, 0), 1);
    expect_finish_fails(stream, "1 bytes were sent but 0 arrived");
}

TEST_F(StreamCheck, NoticesAReset) {
    Stream stream(connect(network));
    std::this_thread::sleep_for(1s);
    network.sender().shell("ss --kill --tcp state established");
    std::this_thread::sleep_for(1s);
    expect_finish_fails(stream, "reset");
}

TEST_F(StreamCheck, NoticesAStall) {
    Stream stream(connect(network));
    network.receiver().shell("ip link set " + Network::device() + " down");
    expect_finish_fails(stream, "stalled");
}

} // namespace
} // namespace selftest
