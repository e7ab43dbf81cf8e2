// SPDX-License-Identifier: GPL-2.0
// The load generator: one connection, with a thread for its writer and one for its reader.
#pragma once

#include <future>

#include "selftests/testbed/reader.h"
#include "selftests/testbed/writer.h"

namespace testbed {

class Flow {
public:
    enum class State { waiting, running, finished, closed };

    // The receiver is connected to the sender, or else it listens and start() connects them.
    Flow(Socket sender, Socket receiver, Habits habits, bool verify);
    Flow(const Flow&) = delete;
    Flow& operator=(const Flow&) = delete;
    ~Flow();

    // The times in the habits count from the origin.
    void start(Clock::time_point origin = Clock::now());
    // The flow is finished once all is written and read.  Throws, once, what has failed an end.
    State poll();
    // Ends both threads at once, and resets the connection.
    void close();

    State state() const { return state_; }
    Writer& writer() { return writer_; }
    const Writer& writer() const { return writer_; }
    Reader& reader() { return reader_; }
    const Reader& reader() const { return reader_; }
    const Socket& sender() const { return sender_; }
    const Socket& receiver() const { return receiver_; }

private:
    const Habits habits_;
    const std::uint64_t stream_;
    Socket sender_;
    Socket receiver_;
    Writer writer_;
    Reader reader_;
    State state_ = State::waiting;
    std::future<void> writing_;
    std::future<void> reading_;
};

} // namespace testbed
