// SPDX-License-Identifier: GPL-2.0
// Acts out a program's habits on one connection, with a thread for each end.
#pragma once

#include <atomic>
#include <deque>
#include <future>

#include "selftests/bench/tool/habits.h"
#include "selftests/bench/tool/result.h"
#include "selftests/bench/tool/waits.h"
#include "selftests/testbed/network.h"
#include "selftests/testbed/payload.h"

namespace bench {

class Program {
public:
    // Connects, but writes nothing yet.
    Program(const Habits& habits, const testbed::Network& network, testbed::Family family,
            bool verify);
    Program(const Program&) = delete;
    Program& operator=(const Program&) = delete;
    ~Program();

    void start();
    // Whether all was written and read.  Throws if an end has failed.
    bool over();
    // Notes the memory and the progress, for the figures.
    void sample(testbed::Duration time, const Interval& measured);
    Figures figures() const;

    const testbed::Socket& sender() const { return sender_; }
    const testbed::Socket& receiver() const { return receiver_; }
    testbed::Bytes received() const { return received_; }

private:
    void write_all();
    void write_by_the_clock(const Phase& phase);
    void write_in_turn(const Phase& phase);
    void flush(Waiting waiting, testbed::Duration deadline);
    void drop_unwritten();
    void await_answer(testbed::Bytes burst) const;
    void read_all();
    testbed::Bytes next_read_size() const;
    void rest_after_read(testbed::Bytes length) const;
    void answer(testbed::Bytes length);
    void mark_last_byte();
    void sleep_until(testbed::Duration time) const;
    testbed::Duration now() const { return testbed::Clock::now() - origin_; }

    const Habits& habits_;
    testbed::Socket sender_;
    testbed::Socket receiver_;
    testbed::Clock::time_point origin_;
    std::future<void> writer_;
    std::future<void> reader_;
    std::atomic<bool> stopping_ = false;

    testbed::Source source_;
    WriteTimer write_timer_;
    testbed::Bytes unwritten_;
    std::atomic<testbed::Bytes> backlog_peak_;
    std::atomic<testbed::Bytes> dropped_;
    std::atomic<testbed::Bytes> burst_end_; // where the burst that awaits its answer ends
    std::atomic<testbed::Duration> written_at_;
    std::atomic<testbed::Duration> slowest_reply_; // of the current phase

    testbed::Sink sink_;
    std::atomic<testbed::Bytes> received_;
    std::atomic<testbed::Duration> last_read_at_;

    // One byte is followed from the start of the measured time until it is read.
    std::atomic<testbed::Bytes> mark_ = testbed::endless;
    testbed::Duration marked_at_{};
    std::atomic<testbed::Duration> mark_read_at_;

    Interval covered_;
    testbed::Bytes received_before_;
    testbed::Bytes received_after_;
    testbed::Bytes memory_sum_;
    testbed::Bytes memory_peak_;
    std::size_t samples_ = 0;
    testbed::Duration longest_wait_{};
    GapTimer gap_timer_;
};

// Of programs that are alike: amounts are summed, and each time is that of the slowest.
Figures combined_figures(const std::deque<Program>& programs);

} // namespace bench
