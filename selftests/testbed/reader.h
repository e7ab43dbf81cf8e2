// SPDX-License-Identifier: GPL-2.0
// Acts out the habits of a reader on a connected socket.
#pragma once

#include "selftests/testbed/waits.h"

namespace testbed {

// One thread calls run().  Any other may call the rest.
class Reader {
public:
    // With `verify`, run() throws at the first wrong byte.
    Reader(const Socket& socket, const Habits& habits, std::uint64_t stream, bool verify);

    // Reads to the end of the stream.
    void run(Clock::time_point origin);
    // Makes run() return after the call that it is in.
    void stop() { time_.stop(); }
    void throttle(Rate rate) { throttle_.set(rate); }

    Bytes received() const { return received_; }
    // When it had worked through its last read.  How the bytes fell into reads must not matter.
    Duration done_at() const { return done_at_; }

    // Follows one byte of the stream, to learn when it is read.
    void mark(Bytes position) { mark_ = position; }
    Duration mark_read() const { return mark_read_; }

private:
    Bytes allowance();
    Bytes due();
    void note(Bytes length);
    void answer(Bytes length);
    Bytes burst_size() const;

    const Socket& socket_;
    const Habits& habits_;
    Sink sink_;
    Timeline time_;
    Throttle throttle_{unlimited};
    Duration schedule_start_{};
    std::size_t bursts_answered_ = 0;
    Bytes burst_read_;
    std::atomic<Bytes> received_;
    std::atomic<Bytes> mark_ = endless;
    std::atomic<Duration> done_at_;
    std::atomic<Duration> mark_read_;
};

} // namespace testbed
