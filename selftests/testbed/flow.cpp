// SPDX-License-Identifier: GPL-2.0
#include "selftests/testbed/flow.h"

#include <fcntl.h>

namespace testbed {
namespace {

std::atomic<std::uint64_t> next_stream;

} // namespace

Flow::Flow(Socket sender, Socket receiver, Habits habits, bool verify)
    : habits_(std::move(habits)), stream_(next_stream++), sender_(std::move(sender)),
      receiver_(std::move(receiver)), writer_(sender_, habits_, stream_),
      reader_(receiver_, habits_, stream_, verify) {}

Flow::~Flow() {
    clean_up([this] { close(); });
}

void Flow::start(Clock::time_point origin) {
    std::optional<Address> listener;
    if (receiver_.option(SOL_SOCKET, SO_ACCEPTCONN) != 0)
        listener = receiver_.local_address();
    writing_ = std::async(std::launch::async, [this, origin, listener] {
        if (listener)
            sender_.connect(*listener);
        writer_.run(origin);
    });
    reading_ = std::async(std::launch::async, [this, origin, listener] {
        // The connection takes its listener's descriptor, so other threads may go on using that.
        if (listener)
            check(::dup3(receiver_.accept().fd(), receiver_.fd(), O_CLOEXEC), "dup3");
        reader_.run(origin);
    });
    state_ = State::running;
}

Flow::State Flow::poll() {
    for (auto* thread : {&reading_, &writing_})
        if (thread->valid() && thread->wait_for(Duration{}) == std::future_status::ready)
            thread->get();
    if (state_ == State::running && !reading_.valid() && !writing_.valid())
        state_ = State::finished;
    return state_;
}

void Flow::close() {
    if (std::exchange(state_, State::closed) == State::closed)
        return;
    writer_.stop();
    reader_.stop();
    // This frees a thread that is blocked.  The error that it then meets is of no interest.
    for (const Socket* socket : {&sender_, &receiver_})
        ::shutdown(socket->fd(), SHUT_RDWR);
    writing_ = {};
    reading_ = {};
    // An orphan would outlive its network, and be charged to the next run's budgets.
    for (Socket* socket : {&sender_, &receiver_}) {
        socket->reset_on_close();
        *socket = {};
    }
}

} // namespace testbed
