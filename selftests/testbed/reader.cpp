// SPDX-License-Identifier: GPL-2.0
#include "selftests/testbed/reader.h"

namespace testbed {

// TLS always copies what it has decrypted, so the bytes may as well be checked.
Reader::Reader(const Socket& socket, const Habits& habits, std::uint64_t stream, bool verify)
    : socket_(socket), habits_(habits),
      sink_(stream, verify || habits.encryption != Encryption::none) {}

void Reader::run(Clock::time_point origin) {
    time_.start(origin);
    schedule_start_ = time_.now();
    if (habits_.encryption == Encryption::kernel_tls)
        socket_.start_tls();
    // A batch takes all that is there, however far that puts the reader ahead of its schedule.
    for (bool in_batch = false; !time_.stopped();) {
        const Bytes allowed = in_batch ? endless : allowance();
        if (allowed == Bytes{})
            continue;
        if (habits_.read_waiting != Waiting::block)
            await(socket_, POLLIN);
        if (const auto& pause = habits_.read_pause; pause && pause->contains(time_.now())) {
            const Duration from = std::max(pause->from, schedule_start_);
            time_.sleep_until(pause->to);
            schedule_start_ += time_.now() - from;
            continue;
        }
        const Bytes most = std::min(habits_.read_size, habits_.read_batches ? endless : allowed);
        const Bytes length = sink_.receive(socket_.fd(), most).value_or(Bytes{});
        if (length == Bytes{})
            return;
        note(length);
        answer(length);
        if (habits_.work_rate)
            time_.sleep_for(Duration(std::chrono::seconds(8)) * length.count /
                            habits_.work_rate->bits_per_second);
        done_at_ = time_.now();
        if (habits_.read_batches && !(in_batch = await(socket_, POLLIN, {})))
            time_.sleep_for(*habits_.read_batches);
    }
}

// How much may be read now.  It sleeps when that is nothing.
Bytes Reader::allowance() {
    if (const Bytes total = due(); total > sink_.received())
        return std::min(total - sink_.received(), throttle_.allowance());
    const Duration now = time_.now();
    time_.sleep_until(now + habits_.read_every - (now - schedule_start_) % habits_.read_every);
    return {};
}

// How much should have been read by now.
Bytes Reader::due() {
    if (!habits_.read_portion && !habits_.read_rate)
        return endless;
    const auto periods = (time_.now() - schedule_start_) / habits_.read_every;
    if (habits_.read_portion)
        return *habits_.read_portion * (periods + 1);
    return habits_.read_rate.value_or(Rate{}) * (habits_.read_every * periods);
}

void Reader::note(Bytes length) {
    throttle_.spend(length);
    received_ = sink_.received();
    if (sink_.received() >= mark_.load()) {
        mark_ = endless;
        mark_read_ = time_.now();
    }
}

// Each burst's answer is a stream of its own, which starts again at the same place.
void Reader::answer(Bytes length) {
    if (habits_.answer == Answer::none)
        return;
    const Bytes before = std::exchange(burst_read_, burst_read_ + length);
    const bool whole = burst_read_ == burst_size();
    Source source = habits_.answer == Answer::echo
                        ? Source(0, Method::write, burst_read_, before)
                        : Source(0, Method::write, Bytes{whole ? 1U : 0U});
    while (!source.finished())
        source.send(socket_.fd());
    if (whole) {
        burst_read_ = {};
        ++bursts_answered_;
    }
}

// Of the burst that is being read.
Bytes Reader::burst_size() const {
    std::size_t bursts = 0;
    for (const Phase& phase : habits_.phases)
        if ((bursts += phase.count) > bursts_answered_)
            return phase.size;
    return endless;
}

} // namespace testbed
