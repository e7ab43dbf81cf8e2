// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// Invariant 6: while no limit binds, a program does no worse than on the stock kernel.  Each case
// runs first without the module, on a path that the kernel's own ceilings fill.
#include "fixture.h"

namespace selftest {
namespace {

class NoHarm : public testing::Test {
protected:
    // What the measure gives under auto, as a part of what it gives on stock.
    static double against_stock(const std::function<double(Connection)>& measure) {
        const auto once = [&measure] {
            // A network of its own, because the kernel remembers what it learnt of a peer.
            const Network network({{50_Mbit, 20ms, 256_KiB}});
            return measure(connect(network));
        };
        const double stock = once();
        const Module module;
        module.enable();
        return once() / stock;
    }
};

TEST_F(NoHarm, ABulkFlowKeepsItsGoodput) {
    const double goodput = against_stock([](Connection connection) {
        return settled_goodput(Stream(std::move(connection))).mbit();
    });
    EXPECT_GE(noted("goodput", goodput), 0.97);
}

TEST_F(NoHarm, AShortTransferTakesNoLonger) {
    for (const Bytes size : {20_KiB, 400_KiB}) {
        const double time = against_stock([size](Connection connection) {
            const auto start = Clock::now();
            const Stream stream(std::move(connection), {.size = size});
            while (stream.received() < size && Clock::now() < start + 10s)
                std::this_thread::sleep_for(200us);
            return seconds(Clock::now() - start);
        });
        EXPECT_LE(time, 1.05) << size.count << " bytes";
    }
}

TEST_F(NoHarm, AFirstWriteIsAcceptedAsFar) {
    const double accepted = against_stock([](const Connection& connection) {
        connection.sender.set_nonblocking();
        connection.sender.reset_on_close();
        Source source(0, Method::long_write, 1_MiB);
        source.send(connection.sender.fd());
        return source.sent().kib();
    });
    EXPECT_GE(noted("accepted", accepted), 1);
}

} // namespace
} // namespace selftest
