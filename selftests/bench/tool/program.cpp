// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/tool/program.h"

#include <algorithm>
#include <thread>

#include <fcntl.h>
#include <poll.h>

namespace bench {
namespace {

using namespace std::chrono_literals;
using namespace testbed;

// A sleeping thread looks this often whether the run has ended.
constexpr Duration stop_check = 100ms;
// After its last burst, a writer that never polls goes on trying at its pace, or at this one.
constexpr Duration default_retry = 10ms;

void set_blocking(const Socket& socket, bool blocking) {
    check(::fcntl(socket.fd(), F_SETFL, blocking ? 0 : O_NONBLOCK), "set O_NONBLOCK");
}

// False if the time ran out.
bool await(const Socket& socket, short event, Duration most) {
    const Duration time = std::clamp<Duration>(most, {}, 1h);
    const timespec timeout{.tv_sec = time / 1s, .tv_nsec = (time % 1s).count()};
    pollfd request{.fd = socket.fd(), .events = event, .revents = 0};
    return check(::ppoll(&request, 1, &timeout, nullptr), "poll") > 0;
}

bool has_ended(const std::future<void>& thread) {
    return !thread.valid() || thread.wait_for(0s) == std::future_status::ready;
}

} // namespace

Program::Program(const Habits& habits, const Network& network, Family family, bool verify)
    : habits_(habits), sender_(network.sender(), family), source_(0, Method::long_write, endless),
      sink_(0, verify) {
    const Socket listener(network.receiver(), family);
    listener.bind(Network::address(End::receiver, family, habits.path));
    listener.listen();
    sender_.set_congestion_control(habits.congestion_control);
    sender_.connect(listener.local_address());
    receiver_ = listener.accept();
    for (const Socket* socket : {&sender_, &receiver_}) {
        socket->set_option(IPPROTO_TCP, TCP_NODELAY, 1);
        socket->reset_on_close();
    }
}

// The errors that this causes in the threads are how they are told to stop.
Program::~Program() {
    stopping_ = true;
    ::shutdown(sender_.fd(), SHUT_RDWR);
    ::shutdown(receiver_.fd(), SHUT_RDWR);
    for (const auto* thread : {&writer_, &reader_})
        if (thread->valid())
            thread->wait();
}

void Program::start() {
    origin_ = Clock::now();
    reader_ = std::async(std::launch::async, &Program::read_all, this);
    writer_ = std::async(std::launch::async, &Program::write_all, this);
}

bool Program::over() {
    for (auto* thread : {&writer_, &reader_})
        if (thread->valid() && has_ended(*thread))
            thread->get();
    return !writer_.valid() && !reader_.valid();
}

void Program::sleep_until(Duration time) const {
    while (!stopping_ && now() < time)
        std::this_thread::sleep_for(std::min(time - now(), stop_check));
}

void Program::write_all() {
    for (const Phase& phase : habits_.phases) {
        set_blocking(sender_, phase.waiting == Waiting::block);
        slowest_reply_ = Duration{};
        phase.every ? write_by_the_clock(phase) : write_in_turn(phase);
    }
    written_at_ = now();
    check(::shutdown(sender_.fd(), SHUT_WR), "shutdown");
}

void Program::write_by_the_clock(const Phase& phase) {
    const Duration period = phase.every.value_or(default_retry);
    Duration next = now();
    for (std::size_t made = 0; !stopping_ && (made < phase.count || unwritten_ > Bytes{}); ++made) {
        sleep_until(next);
        next += period;
        if (made < phase.count)
            unwritten_ += phase.size;
        flush(phase.waiting, next);
    }
}

void Program::write_in_turn(const Phase& phase) {
    for (std::size_t made = 0; made < phase.count && !stopping_; ++made) {
        sleep_until(now() + phase.rest);
        const Duration begun_at = now();
        unwritten_ = phase.size;
        burst_end_ = source_.sent() + phase.size;
        const Duration deadline = phase.give_up ? now() + *phase.give_up : Duration::max();
        flush(phase.waiting, deadline);
        while (unwritten_ > Bytes{} && now() < deadline && !stopping_) {
            sleep_until(std::min(now() + default_retry, deadline));
            flush(phase.waiting, deadline);
        }
        drop_unwritten();
        await_answer(phase.size);
        slowest_reply_ = std::max(slowest_reply_.load(), now() - begun_at);
    }
}

// Writes until all is taken, the deadline has passed, or the writer does not wait.
void Program::flush(Waiting waiting, Duration deadline) {
    while (unwritten_ > Bytes{}) {
        const Bytes before = source_.sent();
        const bool taken = write_timer_.send(source_, sender_.fd(), unwritten_);
        unwritten_ = unwritten_ - (source_.sent() - before);
        if (taken)
            continue;
        backlog_peak_ = std::max(backlog_peak_.load(), unwritten_);
        if (waiting == Waiting::none || now() >= deadline)
            return;
        const Duration left = deadline - now();
        if (!habits_.send_timeout || left < *habits_.send_timeout)
            await(sender_, POLLOUT, left);
        else if (!await(sender_, POLLOUT, *habits_.send_timeout))
            drop_unwritten();
    }
}

void Program::drop_unwritten() {
    dropped_ = dropped_.load() + std::exchange(unwritten_, {});
    write_timer_.stop();
}

void Program::await_answer(Bytes burst) const {
    if (habits_.answer == Answer::none)
        return;
    const Bytes length = habits_.answer == Answer::echo ? burst : Bytes{1};
    for (Sink sink(0, false); sink.received() < length;) {
        const auto got = sink.receive(sender_.fd(), length - sink.received());
        if (got == Bytes{})
            throw std::runtime_error(habits_.name + ": the answer ended early");
        if (!got)
            await(sender_, POLLIN, Duration::max());
    }
}

void Program::read_all() {
    while (!stopping_) {
        await(receiver_, POLLIN, Duration::max());
        if (habits_.read_pause && habits_.read_pause->contains(now()))
            sleep_until(habits_.read_pause->to);
        const Bytes length = sink_.receive(receiver_.fd(), next_read_size()).value_or(Bytes{});
        if (length == Bytes{})
            return;
        received_ = sink_.received();
        last_read_at_ = now();
        if (sink_.received() >= mark_.load()) {
            mark_ = endless;
            mark_read_at_ = now();
        }
        answer(length);
        rest_after_read(length);
    }
}

Bytes Program::next_read_size() const {
    if (!habits_.read_portion)
        return habits_.read_size;
    const auto portion = habits_.read_portion->count;
    return std::min(habits_.read_size, Bytes{portion - sink_.received().count % portion});
}

void Program::rest_after_read(Bytes length) const {
    if (habits_.work_rate)
        sleep_until(now() + Duration(1s) * length.count * 8 / habits_.work_rate->bits_per_second);
    if (!habits_.read_every)
        return;
    if (habits_.read_portion)
        sleep_until(*habits_.read_every * (sink_.received().count / habits_.read_portion->count));
    else if (length < habits_.read_size)
        sleep_until(now() + *habits_.read_every);
}

void Program::answer(Bytes length) {
    if (habits_.answer == Answer::byte && sink_.received() == burst_end_.load())
        length = {1};
    else if (habits_.answer != Answer::echo)
        return;
    for (Source source(0, Method::write, length); !source.finished();)
        source.send(receiver_.fd());
}

// Marks the last byte that the socket has taken, unless it has been read already.
void Program::mark_last_byte() {
    const tcp_info info = sender_.info();
    const Bytes taken{info.tcpi_bytes_sent - info.tcpi_bytes_retrans + info.tcpi_notsent_bytes};
    marked_at_ = now();
    if (taken > received())
        mark_ = taken;
}

void Program::sample(Duration time, const Interval& measured) {
    Bytes memory;
    for (const Socket* socket : {&sender_, &receiver_})
        memory += socket->memory().send_queued + socket->memory().recv_queued;
    memory_peak_ = std::max(memory_peak_, memory);
    longest_wait_ = write_timer_.longest();
    gap_timer_.add(time, sender_.info(), receiver_.info());
    if (time == measured.from)
        mark_last_byte();

    const bool measuring = time > measured.from;
    (measuring ? covered_.to : covered_.from) = time;
    (measuring ? received_after_ : received_before_) = received_;
    if (measuring) {
        memory_sum_ += memory;
        ++samples_;
    }
}

Figures Program::figures() const {
    Figures figures{
        {"memory_mib", (memory_sum_ / std::max<std::size_t>(samples_, 1)).mib()},
        {"memory_peak_mib", memory_peak_.mib()},
        {"backlog_kb", static_cast<double>(backlog_peak_.load().count) / 1e3},
        {"dropped_kb", static_cast<double>(dropped_.load().count) / 1e3},
        {"retransmissions", sender_.info().tcpi_total_retrans},
        {"longest_wait_ms", seconds(longest_wait_) * 1e3},
        {"longest_gap_ms", seconds(gap_timer_.longest()) * 1e3},
    };
    const bool complete = !writer_.valid() && !reader_.valid();
    const Duration end = std::max(written_at_.load(), last_read_at_.load());
    const Duration until = complete ? std::min(end, covered_.to) : covered_.to;
    figures["goodput_mbit"] =
        ((received_after_ - received_before_) / (until - covered_.from)).mbit();
    if (complete)
        figures["completion_ms"] = seconds(end) * 1e3;
    if (complete && habits_.answer != Answer::none)
        figures["slowest_reply_ms"] = seconds(slowest_reply_.load()) * 1e3;
    if (mark_read_at_.load() > marked_at_)
        figures["latency_ms"] = seconds(mark_read_at_.load() - marked_at_) * 1e3;
    figures["finished"] = complete ? 1 : 0;
    return figures;
}

Figures combined_figures(const std::deque<Program>& programs) {
    Figures combined;
    std::map<std::string, std::size_t> counts;
    for (const Program& program : programs) {
        for (const auto& [name, value] : program.figures()) {
            double& total = combined[name];
            total = name.ends_with("_ms") ? std::max(total, value) : total + value;
            ++counts[name];
        }
    }
    // A figure that only some have would flatter a run in which the others never finished.
    for (const auto& [name, count] : counts)
        if (count < programs.size())
            combined.erase(name);
    return combined;
}

} // namespace bench
