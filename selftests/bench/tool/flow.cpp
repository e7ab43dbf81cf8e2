// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/tool/flow.h"

#include <algorithm>
#include <stdexcept>

#include <fmt/core.h>
#include <poll.h>

#include "selftests/testbed/system.h"
#include "tcp_autosize.h"

namespace bench {

using namespace std::chrono_literals;
using testbed::Method;

Flow::Flow(const Group& group, std::uint64_t id, testbed::Socket sender, bool verify)
    : group_(group), sender_(std::move(sender)), source_(id, group.method, group.size),
      sink_(id, verify) {}

Flow::~Flow() {
    testbed::clean_up([this] { close(); });
}

void Flow::connect(const testbed::Address& listener, Duration now) {
    // The tick of a start is a moment late, and a group's first flows are timed from the start.
    started_at_ = group_.transient() ? now : group_.start;
    if (group_.method != Method::long_write) {
        sender_.set_nonblocking();
        sender_.connect(listener);
        return;
    }
    writer_ = std::async(std::launch::async, [this, listener] {
        sender_.connect(listener);
        while (!source_.finished())
            write_timer_.send(source_, sender_.fd());
    });
}

void Flow::attach_receiver(testbed::Socket receiver, Duration now) {
    receiver_ = std::move(receiver);
    receiver_.set_nonblocking();
    accepted_at_ = now;
    keep_window();
}

void Flow::keep_window() const {
    if (!group_.window || !receiver_)
        return;
    const auto window = static_cast<int>(group_.window->count);
    if (receiver_.option(IPPROTO_TCP, TCP_WINDOW_CLAMP) != window)
        receiver_.set_option(IPPROTO_TCP, TCP_WINDOW_CLAMP, window);
}

void Flow::close() {
    if (!sender_)
        return;
    final_retransmissions_ = retransmissions();
    if (writer_.valid()) {
        // The error that this causes in the writer is how it is told to stop.
        ::shutdown(sender_.fd(), SHUT_WR);
        writer_.wait();
        writer_ = {};
    }
    write_timer_.stop();
    for (testbed::Socket* socket : {&sender_, &receiver_}) {
        if (*socket)
            socket->reset_on_close();
        *socket = {};
    }
}

bool Flow::advance(Duration now) {
    const bool more_to_send = send(now);
    const bool more_to_receive = receive(now);
    if (completion_time_ && group_.transient())
        close();
    return more_to_receive || more_to_send;
}

void Flow::check_writer() {
    if (writer_.valid() && writer_.wait_for(0s) == std::future_status::ready)
        writer_.get();
}

std::uint32_t Flow::retransmissions() const {
    return sender_ ? sender_.info().tcpi_total_retrans : final_retransmissions_;
}

bool Flow::send(Duration now) {
    if (!sender_ || !writable_ || group_.method == Method::long_write || source_.finished())
        return false;
    if (group_.refill && source_.sent() == fetched_ && !refill(now))
        return false;
    writable_ = write_timer_.send(source_, sender_.fd(),
                                  group_.refill ? fetched_ - source_.sent() : testbed::endless);
    return writable_;
}

// True once the next block has been fetched.
bool Flow::refill(Duration now) {
    if (!fetch_ && group_.refill)
        if (const auto size = next_fetch())
            fetch_ = {now + group_.refill->time, *size};
    if (!fetch_ || now < fetch_->done_at)
        return false;

    const tcp_info info = sender_.info();
    const auto in_flight =
        info.tcpi_unacked - info.tcpi_sacked - info.tcpi_lost + info.tcpi_retrans;
    if (fetched_ > Bytes{} && info.tcpi_notsent_bytes == 0 && in_flight < info.tcpi_snd_cwnd)
        ++buffer_misses_;
    fetched_ += std::exchange(fetch_, std::nullopt)->size;
    return true;
}

// Nothing, if the advice is to wait.  Polling then asks the kernel for a wake-up.
std::optional<Bytes> Flow::next_fetch() {
    if (group_.refill && group_.refill->size)
        return group_.refill->size;
    if (const int advice = sender_.option(IPPROTO_TCP, TCP_AUTOSIZE_NEXT_READ); advice > 0)
        return Bytes{static_cast<std::uint64_t>(advice)};
    pollfd room{.fd = sender_.fd(), .events = POLLOUT, .revents = 0};
    writable_ = autosize::check(::poll(&room, 1, 0), "poll") > 0;
    return std::nullopt;
}

bool Flow::receive(Duration now) {
    if (!receiver_ || !readable_)
        return false;
    const Bytes most = group_.read_batches ? batch_allowance(now) : allowance(now);
    if (most == Bytes{})
        return false;

    const auto length = sink_.receive(receiver_.fd(), most);
    if (length == Bytes{})
        throw std::runtime_error(
            fmt::format("a flow of '{}' ended after {} bytes", group_.name, received().count));
    if (received() == group_.size && !completion_time_)
        completion_time_ = now - started_at_.value_or(group_.start);
    readable_ = length.has_value();
    if (!readable_ && group_.read_batches)
        next_batch_ = now + *group_.read_batches;
    return readable_ && length < most;
}

// A paced reader keeps to a schedule: it catches up after a stall, but not after its own pause.
Bytes Flow::allowance(Duration now) const {
    const auto& pause = group_.read_pause;
    if (pause && pause->contains(now))
        return {};
    if (!group_.read_rate)
        return testbed::endless;

    Duration reading = now - accepted_at_;
    if (pause && now >= pause->to && accepted_at_ < pause->to)
        reading -= pause->to - std::max(pause->from, accepted_at_);
    const Bytes due = *group_.read_rate * (reading - reading % group_.read_every);
    return std::max(due, received()) - received();
}

// A batch takes all that is there, however far that puts the reader ahead of its pace.
Bytes Flow::batch_allowance(Duration now) {
    if (next_batch_ && (now < *next_batch_ || allowance(now) == Bytes{}))
        return {};
    next_batch_.reset();
    return testbed::endless;
}

} // namespace bench
