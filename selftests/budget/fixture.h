// SPDX-License-Identifier: GPL-2.0
// A path that holds 500 kB and drops nothing, so that only a budget holds a flow back.
#pragma once

#include <list>

#include <sys/resource.h>

#include "selftests/tools/lib/guest.h"

namespace selftest {

using autosize::Direction;
using Streams = std::list<Stream>;

inline constexpr Path roomy_path{50_Mbit, 80ms, 16_MiB, 0, 70_KiB};
inline constexpr Bytes stated_floor = 192_KiB;

inline Bytes queued(const Streams& streams, Direction way) {
    Bytes sum;
    for (const auto& stream : streams)
        sum += way == Direction::send ? stream.sender().memory().send_queued
                                      : stream.receiver().memory().recv_queued;
    return sum;
}

inline Bytes received(const Streams& streams) {
    Bytes sum;
    for (const auto& stream : streams)
        sum += stream.received();
    return sum;
}

inline Settings budget_of(Direction way, Bytes size) {
    Settings settings;
    settings.budget[way] = size;
    return settings;
}

struct Budgets : Guest {
    explicit Budgets(const std::vector<Path>& paths = {roomy_path}) : Guest(paths) {
        const rlimit descriptors{65536, 65536};
        check(::setrlimit(RLIMIT_NOFILE, &descriptors), "setrlimit");
    }

    autosize::Pool host_pool(Direction way) { return kernel.rules().front().pool[way]; }

    // From its first packet on.
    Bytes newcomer() const {
        const Stream stream(connect(network));
        std::this_thread::sleep_for(4s);
        return stream.received();
    }

    void TearDown() override {
        EXPECT_TRUE(eventually(60s, [this] {
            return std::ranges::all_of(kernel.rules(), [](const auto& rule) {
                return rule.pool.send.charged + rule.pool.recv.charged == Bytes{};
            });
        })) << "a charge has outlived its socket";
    }
};

} // namespace selftest
