// SPDX-License-Identifier: GPL-2.0
// One connection, both ends of it: a sender that writes as fast as it may, and its reader.
#pragma once

#include <future>
#include <optional>

#include "selftests/bench/tool/scenario.h"
#include "selftests/bench/tool/waits.h"
#include "selftests/testbed/socket.h"

namespace bench {

// Whatever happens by the clock falls on a tick of this length.
inline constexpr Duration read_interval = std::chrono::milliseconds(10);

class Flow {
public:
    Flow(const Group& group, std::uint64_t id, testbed::Socket sender, bool verify);
    Flow(const Flow&) = delete;
    Flow& operator=(const Flow&) = delete;
    ~Flow();

    void connect(const testbed::Address& listener, Duration now);
    void attach_receiver(testbed::Socket receiver, Duration now);
    void close();

    // The sockets are watched edge-triggered, so a flow remembers what they last said.
    void mark_writable() { writable_ = true; }
    void mark_readable() { readable_ = true; }

    // Does a bounded amount of work, so that flows take turns.  True if there is more to do.
    bool advance(Duration now);

    // Linux rewrites a receiver's clamp when it learns what the segments cost.
    void keep_window() const;

    // Throws if the thread of a long write has failed.
    void check_writer();

    const Group& group() const { return group_; }
    const testbed::Socket& sender() const { return sender_; }
    const testbed::Socket& receiver() const { return receiver_; }
    bool running() const { return started_at_ && sender_; }
    Bytes received() const { return sink_.received(); }
    std::uint32_t retransmissions() const;
    Duration longest_wait() const { return write_timer_.longest(); }
    // Refills that came after TCP could have sent more.
    unsigned buffer_misses() const { return buffer_misses_; }
    // From the first SYN to the last byte read.
    std::optional<Duration> completion_time() const { return completion_time_; }

private:
    struct Fetch {
        Duration done_at;
        Bytes size;
    };

    bool send(Duration now);
    bool refill(Duration now);
    std::optional<Bytes> next_fetch();
    bool receive(Duration now);
    Bytes allowance(Duration now) const;
    Bytes batch_allowance(Duration now);

    const Group& group_;
    testbed::Socket sender_;
    testbed::Socket receiver_;
    testbed::Source source_;
    WriteTimer write_timer_;
    testbed::Sink sink_;
    std::future<void> writer_;
    bool writable_ = false;
    bool readable_ = false;
    std::optional<Duration> started_at_;
    Duration accepted_at_{};
    std::optional<Duration> next_batch_ = Duration{}; // nothing while one is being read
    std::optional<Fetch> fetch_;
    Bytes fetched_;
    unsigned buffer_misses_ = 0;
    std::optional<Duration> completion_time_;
    std::uint32_t final_retransmissions_ = 0;
};

} // namespace bench
