// SPDX-License-Identifier: GPL-2.0
#include "assess/flow.h"

#include <algorithm>

namespace autosize::assess {
namespace {

using namespace std::chrono_literals;

// A writer is woken when a third of its buffer is free, and one ACK may free a little more.
constexpr double full_send_buffer = 0.6;
// So a buffer that binds has this much in flight on average.  One that is autotuned has a third.
constexpr double binding_send_buffer = 0.5;
// Nagle and TSO hold back the end of a write.  Below this fraction of a buffer, that is no backlog.
constexpr unsigned unsent_remainder = 32;
// A buffer that is seen this full has made its writer wait.
constexpr double brim = 0.85;
// If its flight alone, from 2/3 of the buffer up, kept the path full, the RTT would be 5/4 or more.
constexpr double queueless_rtt = 1.2;
// A limit that costs less than this part of the time, or of a window, is no finding.
constexpr double tenth = 0.1;
// Rates and RTTs of a steady flow differ by less than this part from sample to sample.
constexpr double noise = 0.05;
// A rate over fewer round trips depends too much on where the bursts fall.
constexpr int least_round_trips = 5;
// Beyond two round trips of data, a slow reader needs room for a delayed ACK and a merged packet.
constexpr Bytes reader_slack{32 << 10};
// The module shortens the queue of a writer that is ahead of its path only after it has sent this
// many buffers.
constexpr unsigned long_transfer_buffers = 24;
// It then leaves about this much time's worth unsent, for the writer to wake in, or this much.
constexpr Duration refill_time = 10ms;
constexpr Bytes least_refill{128 << 10};
// A window below this is closed, for all that a sender can do with it.
constexpr Bytes closed_window{2048};
// With less in a round trip, a receiver is chatting and not downloading.
constexpr Bytes least_download{6000};
// Behind a SYN proxy, all but the stretches at the start and the end of an upload match.
constexpr double most_stretches = 0.7;
constexpr Bytes unscaled_window{0xffff};

bool reaches(Bytes value, double part, Bytes whole) {
    return static_cast<double>(value.count) >= part * static_cast<double>(whole.count);
}

Bytes excess(Bytes value, Bytes base) {
    return value - std::min(value, base);
}

// Autotuning counts a send buffer in segments, each a power of two and one struct sk_buff.
bool could_be_autotuned(Bytes buffer) {
    for (std::uint64_t data = 1 << 11; data <= 1 << 17; data *= 2)
        for (const std::uint64_t header : {192, 256, 320, 384})
            if (buffer.count % (data + header) == 0)
                return true;
    return false;
}

Duration mean_rtt(double rtt_time, Seconds time) {
    return std::chrono::duration_cast<Duration>(Seconds(rtt_time / time.count()));
}

double part_of(Seconds part, Seconds whole) {
    return whole > 0s ? std::min(part / whole, 1.0) : 0;
}

} // namespace

// One direction, from the last reading to this one.
struct Flow::Look {
    Bytes moved;
    Duration rtt;
    bool active;
    bool full;
    bool backlogged; // behind the reader
    bool bulk;
    bool reader_moved;
    Seconds window_limited{};
    bool starved = false;
};

Duration tolerated_delay(Duration least_rtt) {
    return std::max<Duration>(50ms, least_rtt);
}

Flow::Flow(const Reading& first, bool is_new, const Stack& stack)
    : last_(first), kernel_scale_(stack.kernel_scale()) {
    if (is_new) {
        last_.side = {};
        last_.totals = {};
    }
    stretches_ = {.received = last_.side.recv.moved, .sent = last_.side.send.moved};
}

// The kernel's own time "limited by the send buffer" misses most writers, so samples stand in.
Flow::Look Flow::look_at_sender(const Reading& reading, Seconds elapsed) const {
    const auto& side = reading.side.send;
    const Bytes moved = excess(side.moved, last_.side.send.moved);
    const bool full = reaches(side.memory, full_send_buffer, side.buffer);
    const bool waits = side.waiting > Bytes{};
    const Seconds limited =
        waits && side.window < closed_window
            ? elapsed
            : std::min<Seconds>(reading.totals.window_limited - last_.totals.window_limited,
                                elapsed);
    return {.moved = moved,
            .rtt = reading.rtt.send,
            .active = moved > Bytes{} || side.memory > Bytes{},
            .full = full,
            .backlogged = full && waits && limited >= elapsed / 2,
            .bulk = full && moved > Bytes{},
            .reader_moved = moved > Bytes{},
            .window_limited = limited,
            .starved = full && side.waiting < side.buffer / unsent_remainder};
}

// A receiver's own RTT takes in its sender's pauses, so it counts only while data streams in.
Flow::Look Flow::look_at_receiver(const Reading& reading, Seconds elapsed) const {
    const auto& side = reading.side.recv;
    const auto& before = last_.side.recv;
    const Bytes moved = excess(side.moved, before.moved);
    const bool full = side.memory >= side.buffer / 2;
    const bool streams = !full && reading.timestamps && reading.since_data <= reading.rtt.recv / 4;
    const bool sends = reading.side.send.moved > last_.side.send.moved;
    const Duration rtt = !streams || reading.rtt.recv == Duration{} ? reading.rtt.send
                         : sends ? std::min(reading.rtt.send, reading.rtt.recv)
                                 : reading.rtt.recv;
    return {.moved = moved,
            .rtt = rtt,
            .active = moved > Bytes{} || reading.since_data < reading.least_rtt,
            .full = full,
            .backlogged = full,
            .bulk = streams && moved / elapsed * rtt >= least_download,
            .reader_moved = moved + before.waiting > side.waiting};
}

void Flow::follow(Direction way, const Reading& reading, const Look& look, Seconds elapsed) {
    const auto& side = reading.side[way];
    const double rtt_time = Seconds(look.rtt).count() * elapsed.count();
    const Holding held = static_cast<double>(side.memory.count) * elapsed.count();
    auto& course = course_[way];
    course.moved += look.moved;
    course.active += look.active ? elapsed : 0s;
    course.stalled = look.reader_moved ? 0s : course.stalled + elapsed;
    course.stuck = look.reader_moved ? 0 : course.stuck + held;
    if (look.backlogged) {
        course.backlogged += elapsed;
        course.backlog += held;
    }
    if (look.bulk) {
        course.bulk += elapsed;
        course.bulk_rtt_time += rtt_time;
    }

    auto& steady = course.steady;
    if (side.buffer != last_.side[way].buffer) {
        steady = {};
    } else if (look.active) {
        // The module shortens a slow reader's queue and window, but leaves it the kernel's buffer.
        const bool fills_window = way == Direction::recv && side.waiting > side.window / 2;
        steady.time += elapsed;
        steady.full += look.full || fills_window ? elapsed : 0s;
        steady.wanting += look.starved ? elapsed : look.window_limited;
        steady.rtt_time += rtt_time;
        steady.lowest_rtt = std::min(steady.lowest_rtt, look.rtt);
        steady.moved += look.moved;
        steady.window = std::max(steady.window, side.window);
        steady.filled = steady.filled || reaches(side.memory, brim, side.buffer) ||
                        reading.totals.buffer_limited > last_.totals.buffer_limited;
        if (way == Direction::send)
            steady.best_rate = std::max(steady.best_rate, reading.delivery_rate);
    }
}

void Flow::follow_stretch(const Reading& reading, Seconds elapsed) {
    const auto& [send, recv] = reading.side;
    // Without timestamps, a receiver takes the time that a whole window needs for its RTT.
    const bool measures = reading.timestamps && reading.rtt.recv > Duration{};
    const Inflow now{.local_port = reading.local_port,
                     .remote_port = reading.peer.port,
                     .scale = reading.recv_scale,
                     .kernel_scale = kernel_scale_,
                     .received = recv.moved,
                     .sent = send.moved,
                     .unread = recv.memory,
                     .window = recv.window,
                     .rtt = measures ? reading.rtt.recv : reading.rtt.send,
                     .least_rtt = reading.least_rtt};
    stretches_.length += elapsed;
    if (stretches_.length < stretch_for(now))
        return;
    const Inflow before{.received = stretches_.received, .sent = stretches_.sent};
    stretches_.all += now.received > before.received ? 1 : 0;
    if (const auto scale = matching_proxy_scale(before, now, stretches_.length)) {
        ++stretches_.matching;
        stretches_.proxy_scale = *scale;
    }
    stretches_.received = now.received;
    stretches_.sent = now.sent;
    stretches_.length = {};
}

Step Flow::add(const Reading& reading, Seconds elapsed) {
    const BothWays<Look> look{look_at_sender(reading, elapsed), look_at_receiver(reading, elapsed)};
    const Step step{.moved = {look.send.moved, look.recv.moved},
                    .rtt = {look.send.rtt, look.recv.rtt},
                    .memory = reading.side.send.memory + reading.side.recv.memory,
                    .segments = reading.totals.segments - last_.totals.segments,
                    .retransmitted = reading.totals.retransmitted - last_.totals.retransmitted,
                    .dropped = reading.totals.dropped - last_.totals.dropped};
    for (const auto way : directions)
        follow(way, reading, look[way], elapsed);
    follow_stretch(reading, elapsed);
    watched_ += elapsed;
    starved_ += look.send.starved ? elapsed : 0s;
    window_limited_ += look.send.window_limited;
    if (look.send.full && !look.send.starved) {
        ahead_ += elapsed;
        unsent_ += static_cast<double>(reading.side.send.waiting.count) * elapsed.count();
    }
    if (const auto& send = reading.side.send;
        send.waiting > reader_slack && send.moved < send.buffer * 2)
        first_fill_ += static_cast<double>(send.waiting.count) * elapsed.count();
    last_ = reading;
    return step;
}

// What moves in the path's own RTT, and so leaves out any queue.  Zero if it is too early to say.
Bytes Flow::in_flight(Direction way) const {
    const auto& steady = course_[way].steady;
    if (steady.time < least_round_trips * last_.least_rtt)
        return {};
    // The time may end just before a window's worth arrives.
    return (steady.moved + std::min(steady.window / 2, steady.moved / 10)) / steady.time *
           last_.least_rtt;
}

bool Flow::window_binds(Direction way) const {
    const auto& steady = course_[way].steady;
    const Bytes flight = in_flight(way);
    const bool reader_lags = way == Direction::recv && steady.full > steady.time / 2;
    if (flight == Bytes{} || reader_lags || !reaches(flight, 1 - tenth, steady.window))
        return false;
    // What is missing from the window may stand in a queue, and then the path is full.
    return reaches(flight, 1 - noise, steady.window) ||
           mean_rtt(steady.rtt_time, steady.time) <= last_.least_rtt * (1 + noise);
}

// A writer refills in bursts, which queue even in a path that idles between them.  Then the queue
// must be short at times, and the path must have been seen to carry more.  A smoothed RTT never
// shows it empty, because most of its samples come from the bursts.
bool Flow::path_has_room() const {
    const auto& steady = course_.send.steady;
    return mean_rtt(steady.rtt_time, steady.time) <= last_.least_rtt * queueless_rtt ||
           (steady.lowest_rtt <= last_.least_rtt * queueless_rtt &&
            steady.best_rate.mbit() >= (steady.moved / steady.time).mbit() * (1 + noise));
}

// The peer's window may bind as well.  Lifting that alone would then gain little.
bool Flow::send_buffer_binds() const {
    const auto& steady = course_.send.steady;
    return reaches(in_flight(Direction::send), binding_send_buffer, last_.side.send.buffer) &&
           steady.full >= steady.time / 2 && steady.wanting >= steady.time * tenth &&
           path_has_room();
}

std::optional<Cause> Flow::holder(Direction way, const Stack& stack) const {
    const auto& steady = course_[way].steady;
    const Bytes buffer = last_.side[way].buffer;
    if (!last_.scaled && window_binds(way) && reaches(steady.window, 0.75, unscaled_window)) {
        // A cookie keeps the handshake's options in the timestamp, so all three go together.
        const bool cookie = stack.window_scaling && !last_.timestamps && !last_.sack &&
                            (stack.counts.cookies_accepted > 0 || stack.always_cookies);
        return cookie ? Cause::cookie : Cause::no_scale;
    }
    if (way == Direction::send ? !send_buffer_binds() : !window_binds(way))
        return std::nullopt;
    if (way == Direction::recv && steady.window < buffer / 2) {
        if (steady.window == unscaled_window * (1U << last_.recv_scale))
            return Cause::small_scale;
        // No driver wastes this much of a buffer, so the window is held by something else.
        if (steady.window < buffer / 8)
            return std::nullopt;
    }
    if (buffer == stack.ceiling(way))
        return Cause::ceiling;
    // A writer that paces itself never makes the kernel grow its buffer, however full that is.
    if (way == Direction::send && !steady.filled &&
        (buffer == stack.sizes.send.first || could_be_autotuned(buffer)))
        return std::nullopt;
    // The kernel doubles what a program asks for, and the module sets only odd sizes.
    if (buffer.count % 2 == 0)
        return Cause::app_size;
    return std::nullopt;
}

Symptom Flow::describe(Cause cause, Direction way) const {
    return {.cause = cause,
            .way = way,
            .peer = last_.peer,
            .local_port = last_.local_port,
            .rate = course_[way].moved / watched_,
            .least_rtt = last_.least_rtt,
            .buffer = last_.side[way].buffer};
}

std::optional<Symptom> Flow::throttle(Direction way, const Stack& stack) const {
    const auto& steady = course_[way].steady;
    const auto cause =
        steady.time >= course_[way].active * tenth ? holder(way, stack) : std::nullopt;
    if (!cause)
        return std::nullopt;
    auto symptom = describe(*cause, way);
    symptom.rate = steady.moved / steady.time;
    symptom.best_rate = std::max(symptom.rate, steady.best_rate);
    symptom.rtt = mean_rtt(steady.rtt_time, steady.time);
    symptom.window = steady.window;
    return symptom;
}

std::optional<Symptom> Flow::backlog(Direction way, Seconds lasting) const {
    const auto& course = course_[way];
    const Seconds long_enough = std::max(lasting, watched_ / 2);
    if (course.stalled >= long_enough && last_.side[way].memory > reader_slack) {
        auto symptom = describe(Cause::stopped_reader, way);
        symptom.held = course.stuck;
        return symptom;
    }
    if (course.stalled >= long_enough)
        return std::nullopt;
    if (course.backlogged < long_enough)
        return way == Direction::send ? surplus(lasting) : std::nullopt;
    auto symptom = describe(Cause::slow_reader, way);
    const Bytes need = symptom.rate * (2 * last_.least_rtt) + reader_slack;
    symptom.held = course.backlog;
    symptom.spare =
        std::max(course.backlog - static_cast<double>(need.count) * course.backlogged.count(), 0.0);
    return symptom;
}

// A writer that rests at times keeps its room, so it must have been ahead nearly throughout.
std::optional<Symptom> Flow::surplus(Seconds lasting) const {
    const auto& side = last_.side.send;
    if (ahead_ < std::max(lasting, watched_ * (1 - tenth)) ||
        side.moved < side.buffer * long_transfer_buffers)
        return std::nullopt;
    auto symptom = describe(Cause::long_transfer, Direction::send);
    const Bytes need = std::max(symptom.rate * refill_time + reader_slack, least_refill);
    symptom.held = unsent_;
    symptom.spare = std::max(unsent_ - static_cast<double>(need.count) * ahead_.count(), 0.0);
    return symptom;
}

std::optional<Symptom> Flow::queue(Direction way, Seconds lasting) const {
    const auto& course = course_[way];
    if (course.bulk < std::max(lasting, course.active * 0.75) || last_.least_rtt == Duration{})
        return std::nullopt;
    auto symptom = describe(Cause::path_queue, way);
    symptom.rate = course.moved / course.active;
    symptom.rtt = mean_rtt(course.bulk_rtt_time, course.bulk);
    // The module acts only on a queue that it can shorten by a fifth.
    if ((symptom.rtt - last_.least_rtt) * 0.8 <= tolerated_delay(last_.least_rtt))
        return std::nullopt;
    return symptom;
}

std::optional<Symptom> Flow::proxy() const {
    if (stretches_.matching < stretches_to_suspect ||
        stretches_.matching < stretches_.all * most_stretches)
        return std::nullopt;
    auto symptom = describe(Cause::syn_proxy, Direction::recv);
    symptom.rate = symptom.best_rate = course_.recv.moved / course_.recv.active;
    symptom.rtt = last_.timestamps ? last_.rtt.recv : last_.rtt.send;
    symptom.window = last_.side.recv.window;
    symptom.scale = last_.recv_scale;
    symptom.proxy_scale = stretches_.proxy_scale;
    return symptom;
}

std::vector<Symptom> Flow::symptoms(const Stack& stack, Seconds lasting) const {
    // The least RTT may be that to the proxy, and the other rules would be misled by it.
    if (const auto symptom = proxy())
        return {*symptom};
    std::vector<Symptom> found;
    for (const auto way : directions)
        for (const auto& symptom :
             {throttle(way, stack), backlog(way, lasting), queue(way, lasting)})
            if (symptom)
                found.push_back(*symptom);
    return found;
}

Limits Flow::limits() const {
    return {.send_buffer = part_of(starved_, course_.send.active),
            .peer_window = part_of(window_limited_, course_.send.active),
            .recv_buffer = window_binds(Direction::recv)
                               ? part_of(course_.recv.steady.time, course_.recv.active)
                               : 0};
}

} // namespace autosize::assess
