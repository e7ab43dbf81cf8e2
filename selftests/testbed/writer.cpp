// SPDX-License-Identifier: GPL-2.0
#include "selftests/testbed/writer.h"

#include <stdexcept>

#include <fcntl.h>

#include "tcp_autosize.h"

namespace testbed {

Writer::Writer(const Socket& socket, const Habits& habits, std::uint64_t stream)
    : socket_(socket), habits_(habits), source_(stream, habits.method, endless),
      throttle_(habits.write_rate) {}

void Writer::run(Clock::time_point origin) {
    time_.start(origin);
    if (habits_.encryption == Encryption::kernel_tls)
        socket_.start_tls();
    if (habits_.method == Method::zerocopy)
        socket_.set_option(SOL_SOCKET, SO_ZEROCOPY, 1);
    for (const Phase& phase : habits_.phases) {
        check(::fcntl(socket_.fd(), F_SETFL, phase.waiting == Waiting::block ? 0 : O_NONBLOCK),
              "set O_NONBLOCK");
        slowest_reply_ = Duration{};
        phase.every ? write_by_the_clock(phase) : write_in_turn(phase);
    }
    last_write_ = time_.now();
    check(::shutdown(socket_.fd(), SHUT_WR), "shutdown");
}

Duration Writer::longest_wait() const {
    const auto now = Clock::now();
    return std::max(longest_wait_.load(), now - std::min(waiting_since_.load(), now));
}

void Writer::write_by_the_clock(const Phase& phase) {
    Duration next = time_.now();
    for (std::size_t made = 0; !time_.stopped() && (made < phase.count || unwritten_ > Bytes{});
         ++made) {
        time_.sleep_until(next);
        next += phase.every.value_or(tick);
        if (made < phase.count)
            unwritten_ += phase.size;
        flush(phase.waiting, next);
    }
}

void Writer::write_in_turn(const Phase& phase) {
    for (std::size_t made = 0; made < phase.count && !time_.stopped(); ++made) {
        time_.sleep_for(phase.rest);
        const Duration begun_at = time_.now();
        const Duration deadline = phase.give_up ? begun_at + *phase.give_up : Duration::max();
        unwritten_ = phase.size;
        flush(phase.waiting, deadline);
        while (unwritten_ > Bytes{} && time_.now() < deadline && !time_.stopped()) {
            time_.sleep_until(std::min(time_.now() + tick, deadline));
            flush(phase.waiting, deadline);
        }
        drop_unwritten();
        await_answer(phase.size);
        slowest_reply_ = std::max(slowest_reply_.load(), time_.now() - begun_at);
    }
}

// Writes until all is taken, the deadline has passed, or the writer does not wait.
void Writer::flush(Waiting waiting, Duration deadline) {
    while (unwritten_ > Bytes{} && !time_.stopped()) {
        if (habits_.refill && fetched_ == source_.sent())
            refill();
        const Bytes most = std::min({unwritten_, throttle_.allowance(),
                                     habits_.refill ? fetched_ - source_.sent() : endless});
        if (most == Bytes{} || send(most))
            continue;
        backlog_ = std::max(backlog_.load(), unwritten_);
        if (waiting == Waiting::none || time_.now() >= deadline)
            return;
        await_room(waiting, deadline);
    }
}

// A wait lasts until a call that has had data taken returns.
bool Writer::send(Bytes most) {
    if (waiting_since_.load() == never)
        waiting_since_ = Clock::now();
    if (!source_.send(socket_.fd(), most))
        return false;
    end_wait();
    const Bytes taken = source_.sent() - sent_.exchange(source_.sent());
    unwritten_ = unwritten_ - taken;
    throttle_.spend(taken);
    return true;
}

void Writer::await_room(Waiting waiting, Duration deadline) {
    if (waiting == Waiting::eager)
        deadline = std::min(deadline, time_.now() + tick);
    const Duration left = deadline - time_.now();
    // Notices of zero copy would end the poll at once, as errors.
    if (habits_.method == Method::zerocopy)
        socket_.drain_error_queue();
    if (!habits_.send_timeout || left < *habits_.send_timeout)
        await(socket_, POLLOUT, left);
    else if (!await(socket_, POLLOUT, *habits_.send_timeout))
        drop_unwritten();
}

// Fetches the next block, unless the advice is to wait.
void Writer::refill() {
    const Refill refill = habits_.refill.value_or(Refill{});
    const Bytes size = refill.size ? *refill.size
                                   : Bytes{static_cast<std::uint64_t>(
                                         socket_.option(IPPROTO_TCP, TCP_AUTOSIZE_NEXT_READ))};
    if (size == Bytes{}) {
        if (await(socket_, POLLOUT, {}))
            time_.sleep_for(tick);
        else
            await(socket_, POLLOUT);
        return;
    }
    time_.sleep_for(refill.time);
    const tcp_info info = socket_.info();
    const auto in_flight =
        info.tcpi_unacked - info.tcpi_sacked - info.tcpi_lost + info.tcpi_retrans;
    if (fetched_ > Bytes{} && info.tcpi_notsent_bytes == 0 && in_flight < info.tcpi_snd_cwnd)
        ++buffer_misses_;
    fetched_ += size;
}

void Writer::end_wait() {
    longest_wait_ = longest_wait();
    waiting_since_ = never;
}

void Writer::drop_unwritten() {
    if (!time_.stopped())
        dropped_ = dropped_.load() + unwritten_;
    unwritten_ = {};
    end_wait();
}

void Writer::await_answer(Bytes burst) const {
    if (habits_.answer == Answer::none)
        return;
    const Bytes length = habits_.answer == Answer::echo ? burst : Bytes{1};
    for (Sink sink(0, habits_.encryption != Encryption::none); sink.received() < length;) {
        const auto got = sink.receive(socket_.fd(), length - sink.received());
        if (got == Bytes{})
            throw std::runtime_error("the answer ended early");
        if (got)
            continue;
        if (habits_.method == Method::zerocopy)
            socket_.drain_error_queue();
        await(socket_, POLLIN);
    }
}

} // namespace testbed
