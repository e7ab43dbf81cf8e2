// SPDX-License-Identifier: GPL-2.0
// The ways in which an end of a flow waits: for a time, for its pace, and for its socket.
#pragma once

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>

#include <poll.h>

#include "selftests/testbed/habits.h"
#include "selftests/testbed/socket.h"

namespace testbed {

// The longest single sleep.  Duration::max() would overflow a clock.
inline constexpr Duration longest_sleep = std::chrono::hours(24);

// Time since the start of a run.  One thread sleeps by it, and any other may stop it.
class Timeline {
public:
    void start(Clock::time_point origin) { origin_ = origin; }
    Duration now() const { return Clock::now() - origin_; }

    void sleep_until(Duration time) {
        std::unique_lock lock(mutex_);
        if (const Duration left = time - now(); left > Duration{})
            woken_.wait_for(lock, std::min(left, longest_sleep), [this] { return stopped(); });
    }
    void sleep_for(Duration time) { sleep_until(now() + time); }

    void stop() {
        const std::scoped_lock lock(mutex_);
        stopped_ = true;
        woken_.notify_one();
    }
    bool stopped() const { return stopped_; }

private:
    Clock::time_point origin_;
    std::mutex mutex_;
    std::condition_variable woken_;
    std::atomic<bool> stopped_ = false;
};

// Holds a thread to a rate that another may change.  Time spent blocked earns no credit.
class Throttle {
public:
    explicit Throttle(Rate rate) : rate_(rate) {}

    void set(Rate rate) { rate_ = rate; }

    // How much may move now.  It sleeps for a tick when that is nothing.
    Bytes allowance() {
        const Rate rate = rate_;
        if (rate == unlimited)
            return endless;
        if (credit_ <= 0) {
            std::this_thread::sleep_for(tick);
            credit_ += static_cast<std::int64_t>((rate * tick).count);
        }
        return {static_cast<std::uint64_t>(std::max<std::int64_t>(credit_, 0))};
    }

    void spend(Bytes moved) {
        if (credit_ > 0)
            credit_ -= static_cast<std::int64_t>(moved.count);
    }

private:
    std::atomic<Rate> rate_;
    std::int64_t credit_ = 0;
};

// Polls the socket.  False if the time ran out.
inline bool await(const Socket& socket, short event, Duration most = longest_sleep) {
    constexpr std::chrono::seconds second{1};
    const Duration time = std::clamp(most, {}, longest_sleep);
    const timespec timeout{.tv_sec = time / second, .tv_nsec = (time % second).count()};
    pollfd request{.fd = socket.fd(), .events = event, .revents = 0};
    return check(::ppoll(&request, 1, &timeout, nullptr), "poll") > 0;
}

} // namespace testbed
