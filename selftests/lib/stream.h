// SPDX-License-Identifier: GPL-2.0
// A flow for tests: both ends block, the rates can change, and every byte is checked.
#pragma once

#include "connection.h"
#include "selftests/testbed/flow.h"

namespace selftest {

class Stream {
public:
    static constexpr testbed::Rate unlimited = testbed::unlimited;
    static constexpr testbed::Rate paused{0};

    struct Load {
        testbed::Method method = testbed::Method::write;
        testbed::Bytes size = testbed::endless;
        testbed::Rate write_rate = unlimited;
        testbed::Rate read_rate = unlimited;
        testbed::Waiting waiting = testbed::Waiting::block; // of the writer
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

    void set_write_rate(testbed::Rate rate) { flow_.writer().throttle(rate); }
    void set_read_rate(testbed::Rate rate) { flow_.reader().throttle(rate); }

    testbed::Bytes sent() const { return flow_.writer().sent(); }
    testbed::Bytes received() const { return flow_.reader().received(); }
    // Waits for that long, and gives the goodput meanwhile.
    testbed::Rate goodput(testbed::Duration time) const;

    const testbed::Socket& sender() const { return flow_.sender(); }
    const testbed::Socket& receiver() const { return flow_.receiver(); }

private:
    testbed::Flow flow_;
    bool finishing_ = false;
};

} // namespace selftest
