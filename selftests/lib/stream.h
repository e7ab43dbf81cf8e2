// SPDX-License-Identifier: GPL-2.0
// Traffic over a connection, from a writer thread to a reader thread that checks every byte.
#pragma once

#include <atomic>
#include <future>

#include "connection.h"
#include "selftests/testbed/payload.h"

namespace selftest {

class Stream {
public:
    static constexpr testbed::Rate unlimited{~std::uint64_t{0}};
    static constexpr testbed::Rate paused{0};

    struct Load {
        testbed::Method method = testbed::Method::write;
        testbed::Bytes size = testbed::endless;
        testbed::Rate write_rate = unlimited;
        testbed::Rate read_rate = unlimited;
    };

    Stream(Connection connection, const Load& load);
    explicit Stream(Connection connection) : Stream(std::move(connection), Load{}) {}
    Stream(const Stream&) = delete;
    Stream& operator=(const Stream&) = delete;
    // Finishes the stream if the test has not, and fails the test if that goes wrong.
    ~Stream();

    // Stops the writer, closes its direction and reads to the end at full speed.  Throws if a
    // byte was wrong or missing, or if the connection was reset or stalled.
    void finish();

    void set_write_rate(testbed::Rate rate) { write_rate_ = rate; }
    void set_read_rate(testbed::Rate rate) { read_rate_ = rate; }

    testbed::Bytes sent() const { return sent_; }
    testbed::Bytes received() const { return received_; }
    // Waits for that long, and gives the goodput meanwhile.
    testbed::Rate goodput(testbed::Duration time) const;

    const testbed::Socket& sender() const { return connection_.sender; }
    const testbed::Socket& receiver() const { return connection_.receiver; }

private:
    void write(testbed::Source source);
    void read(testbed::Sink sink);

    Connection connection_;
    std::atomic<testbed::Rate> write_rate_;
    std::atomic<testbed::Rate> read_rate_;
    std::atomic<testbed::Bytes> sent_;
    std::atomic<testbed::Bytes> received_;
    std::atomic<bool> finishing_ = false;
    std::future<void> writer_;
    std::future<void> reader_;
};

} // namespace selftest
