// SPDX-License-Identifier: GPL-2.0
// The longest times for which a connection stood still, as its writer and its receiver saw them.
#pragma once

#include <algorithm>
#include <atomic>

#include "selftests/testbed/payload.h"
#include "selftests/testbed/socket.h"

namespace bench {

// Times how long a writer's socket takes nothing.  One thread writes, and any may ask.
class WriteTimer {
public:
    // As Source::send().  A wait lasts until a call that has had data taken returns.
    bool send(testbed::Source& source, int socket, testbed::Bytes most = testbed::endless) {
        if (since_.load() == never)
            since_ = testbed::Clock::now();
        const bool taken = source.send(socket, most);
        if (taken)
            stop();
        return taken;
    }

    // Ends the wait, also for a writer that has given up.
    void stop() {
        longest_ = longest();
        since_ = never;
    }

    // A wait that is still going on counts.
    testbed::Duration longest() const {
        const auto now = testbed::Clock::now();
        return std::max(longest_.load(), now - std::min(since_.load(), now));
    }

private:
    static constexpr auto never = testbed::Clock::time_point::max();

    std::atomic<testbed::Clock::time_point> since_ = never;
    std::atomic<testbed::Duration> longest_;
};

// Times, from samples, how long no data arrives although the sender has some that is unsent.
class GapTimer {
public:
    void add(testbed::Duration time, const tcp_info& sender, const tcp_info& receiver) {
        if (!has_unsent_ || receiver.tcpi_bytes_received != arrived_)
            since_ = time;
        has_unsent_ = sender.tcpi_notsent_bytes > 0;
        arrived_ = receiver.tcpi_bytes_received;
        longest_ = std::max(longest_, time - since_);
    }

    testbed::Duration longest() const { return longest_; }

private:
    bool has_unsent_ = false;
    std::uint64_t arrived_ = 0;
    testbed::Duration since_{};
    testbed::Duration longest_{};
};

} // namespace bench
