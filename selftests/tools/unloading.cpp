// SPDX-License-Identifier: GPL-2.0
// vm: --cpus 2 --memory 2G
// kernels: any
//
// A client that asks while another CPU unloads the module is told that the module is not loaded.
#include "selftests/lib/loop.h"
#include "selftests/tools/lib/guest.h"

namespace selftest {
namespace {

TEST(Unloading, ADumpFindsTheModuleOrIsToldThatItIsMissing) {
    Module module;
    std::atomic<int> found = 0, missed = 0;
    autosize::Client client;
    const Loop dumps([&] {
        try {
            client.counters();
            ++found;
        } catch (const autosize::ModuleMissing&) {
            ++missed;
        }
    });
    const auto rises = [](const std::atomic<int>& count) {
        return eventually(60s, [&, before = count.load()] { return count > before; });
    };
    for (int cycle = 0; cycle < 30; ++cycle) {
        ASSERT_TRUE(rises(found));
        // A dump holds the module until it has been read.
        int error = EWOULDBLOCK;
        while (error == EWOULDBLOCK)
            error = error_of([&] { module.unload(); });
        ASSERT_EQ(error, 0);
        ASSERT_TRUE(rises(missed));
        module.load();
    }
}

} // namespace
} // namespace selftest
