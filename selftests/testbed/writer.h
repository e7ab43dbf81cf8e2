// SPDX-License-Identifier: GPL-2.0
// Acts out the habits of a writer on a connected socket.
#pragma once

#include "selftests/testbed/waits.h"

namespace testbed {

// One thread calls run().  Any other may call the rest.
class Writer {
public:
    Writer(const Socket& socket, const Habits& habits, std::uint64_t stream);

    // Writes every phase, and then closes its direction.
    void run(Clock::time_point origin);
    // Makes run() close its direction after the call that it is in.
    void stop() { time_.stop(); }
    void throttle(Rate rate) { throttle_.set(rate); }

    Bytes sent() const { return sent_; }
    // The most that was left to write when the socket was full.
    Bytes backlog() const { return backlog_; }
    Bytes dropped() const { return dropped_; }
    // The longest time in which the socket took nothing.  A wait that is still going on counts.
    Duration longest_wait() const;
    // Of the present phase.
    Duration slowest_reply() const { return slowest_reply_; }
    Duration last_write() const { return last_write_; }
    // Refills that came after TCP could have sent more.
    unsigned buffer_misses() const { return buffer_misses_; }

private:
    static constexpr auto never = Clock::time_point::max();

    void write_by_the_clock(const Phase& phase);
    void write_in_turn(const Phase& phase);
    void flush(Waiting waiting, Duration deadline);
    bool send(Bytes most);
    void await_room(Waiting waiting, Duration deadline);
    void refill();
    void end_wait();
    void drop_unwritten();
    void await_answer(Bytes burst) const;

    const Socket& socket_;
    const Habits& habits_;
    Source source_;
    Timeline time_;
    Throttle throttle_;
    Bytes unwritten_;
    Bytes fetched_;
    std::atomic<Clock::time_point> waiting_since_ = never;
    std::atomic<Bytes> sent_;
    std::atomic<Bytes> backlog_;
    std::atomic<Bytes> dropped_;
    std::atomic<Duration> longest_wait_;
    std::atomic<Duration> slowest_reply_;
    std::atomic<Duration> last_write_;
    std::atomic<unsigned> buffer_misses_;
};

} // namespace testbed
