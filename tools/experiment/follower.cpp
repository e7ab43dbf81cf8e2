// SPDX-License-Identifier: GPL-2.0
#include "experiment/follower.h"

#include <algorithm>
#include <utility>

namespace autosize::experiment {
namespace {

using namespace std::chrono_literals;

// The news of a closing can come this long after the connection was last listed.
constexpr Duration grace = 3s;
constexpr Bytes reader_behind{32 << 10};
// The kernel counts sending time in ticks of up to 10 ms.
constexpr Seconds least_active = 20ms;
constexpr std::size_t most_lots_kept = 1000;

template <typename Value>
Value& of_group(Groups<Value>& groups, Group group) {
    return group == Group::sized ? groups.sized : groups.control;
}

double real(Bytes size) {
    return static_cast<double>(size.count);
}

double microseconds(Seconds time) {
    return time.count() * 1e6;
}

std::size_t end_of(const Connection& connection) {
    return connection.local < connection.remote ? 0 : 1;
}

} // namespace

Pair pair_of(const Connection& connection) {
    return std::minmax(connection.local, connection.remote);
}

bool Follower::Track::is_busy() const {
    return std::ranges::any_of(ends, [](const End& end) {
        return end.sums.backlogged || end.sums.moved.send + end.sums.moved.recv >= real(busy_bytes);
    });
}

void Follower::advance(End& end, const Connection& connection, Clock::time_point now) {
    const auto& [send, recv] = connection.buffer;
    const Counters counters{{send.transferred, recv.transferred},
                            std::min(recv.queued, recv.transferred),
                            connection.sending,
                            connection.segments,
                            connection.retransmissions};
    const auto last = std::exchange(end.last, counters);
    const Seconds elapsed = now - std::exchange(end.seen_at, now);
    if (!connection.waits_at || connection.waits_at != end.waits_at)
        end.waits_since = now;
    end.waits_at = connection.waits_at;
    if (elapsed <= Seconds::zero())
        return;

    auto& sums = end.sums;
    const bool receives = counters.moved.recv > last.moved.recv || counters.unread > Bytes{};
    sums.moved.send += real(counters.moved.send - last.moved.send);
    sums.moved.recv +=
        real(counters.moved.recv - last.moved.recv) - real(counters.unread) + real(last.unread);
    sums.active.send += std::max(counters.sending - last.sending, Duration{});
    sums.active.recv += receives ? elapsed : Seconds{};
    sums.segments += counters.segments - last.segments;
    sums.retransmissions += counters.retransmissions - last.retransmissions;
    sums.longest_wait = std::max<Seconds>(sums.longest_wait, now - end.waits_since);
    sums.backlogged = sums.backlogged || connection.waits_at || recv.queued >= reader_behind;
    if (receives || counters.moved.send > last.moved.send || send.queued > Bytes{}) {
        const auto rtt = recv.transferred > send.transferred ? recv.rtt : send.rtt;
        sums.time += elapsed;
        sums.queued_time += real(send.queued + recv.queued) * elapsed.count();
        sums.rtt_time += microseconds(rtt) * elapsed.count();
    }
}

// Gives null for a connection that is none of ours.
Follower::Track* Follower::step(const Connection& connection, Clock::time_point now,
                                End::State state) {
    if (connection.sampled_by != rule_ ||
        (connection.group != Group::sized && connection.group != Group::control))
        return nullptr;
    auto [entry, is_new] = tracks_.try_emplace(pair_of(connection));
    auto& track = entry->second;
    auto& end = track.ends.at(end_of(connection));
    const bool regrouped = !is_new && track.group != connection.group;
    const bool reopened = end.state == End::State::closed ||
                          connection.buffer.send.transferred < end.last.moved.send ||
                          connection.buffer.recv.transferred < end.last.moved.recv;
    if (reopened)
        conclude(track);
    if (reopened || regrouped)
        track = {};

    // A new one began at some time since the last look, and all that it has done counts.
    if (end.state == End::State::unseen)
        end.seen_at = looked_at_ && !regrouped ? now - (now - *looked_at_) / 2 - 1us : now;
    advance(end, connection, now);
    end.state = state;
    track.group = *connection.group;
    track.lot = connection.lot;
    track.seen_at = now;
    return &track;
}

Groups<Progress> Follower::look(const std::vector<Connection>& connections, Clock::time_point now) {
    Groups<Progress> progress;
    for (const auto& connection : connections) {
        const auto known = tracks_.find(pair_of(connection));
        const auto before = known == tracks_.end()
                                ? BothWays<Bytes>{}
                                : known->second.ends.at(end_of(connection)).last.moved;
        const auto* track = step(connection, now, End::State::open);
        if (track == nullptr || !looked_at_)
            continue;
        const auto& [send, recv] = connection.buffer;
        const auto total = send.transferred + recv.transferred;
        const auto moved = total - std::min(total, before.send + before.recv);
        auto& sums = of_group(progress, track->group);
        sums.moved += moved;
        sums.queued += send.queued + recv.queued;
        sums.connections += moved + send.queued + recv.queued > Bytes{} ? 1 : 0;
    }
    const auto previous = std::exchange(looked_at_, now);
    std::erase_if(tracks_, [&](const auto& entry) {
        const bool gone = now - entry.second.seen_at > grace && entry.second.seen_at < previous;
        if (gone)
            conclude(entry.second);
        return gone;
    });
    return progress;
}

void Follower::hear_closed(const Connection& connection, Ending ending, Clock::time_point now) {
    if (!looked_at_)
        return;
    if (auto* track = step(connection, now, End::State::closed))
        track->ending = std::max(track->ending, ending);
}

// Turns a connection into one value for each measure that applies to it.
void Follower::conclude(const Track& track) {
    const auto& [one, other] = std::pair(track.ends[0].sums, track.ends[1].sums);
    const auto busier = [](const Sums& sums) { return std::max(sums.moved.send, sums.moved.recv); };
    if (one.time + other.time == Seconds::zero() && track.ending == Ending::orderly)
        return;
    auto& sample = of_group(samples_, track.group);
    sample.add(Measure::resets, track.ending == Ending::reset ? 1 : 0);
    sample.add(Measure::timeouts, track.ending == Ending::timeout ? 1 : 0);
    if (one.time + other.time == Seconds::zero())
        return;
    sample.add(Measure::rtt, (one.rtt_time + other.rtt_time) / (one.time + other.time).count());

    const auto& sender = one.moved.send > other.moved.send ? one : other;
    if (!track.is_busy()) {
        if (sender.segments > 0 && std::ranges::count(track.ends, End::State::closed, &End::state))
            sample.add(Measure::short_time, microseconds(sender.active.send));
        return;
    }
    // What is read is the truer figure, since what is acknowledged may only fill a queue.
    const auto& reader = one.moved.recv > other.moved.recv ? one : other;
    const bool by_reader = reader.moved.recv >= std::max(busier(one), busier(other)) / 2 &&
                           reader.active.recv > Seconds::zero();
    const double bytes = by_reader ? reader.moved.recv : sender.moved.send;
    sample.add(
        Measure::goodput,
        8 * bytes /
            std::max(by_reader ? reader.active.recv : sender.active.send, least_active).count());
    sample.add(Measure::memory,
               (one.queued_time + other.queued_time) / std::max(one.time, other.time).count());
    sample.add(Measure::wait, microseconds(std::max(one.longest_wait, other.longest_wait)));
    if (sender.moved.send >= real(busy_bytes) && sender.segments > 0)
        sample.add(Measure::retransmissions, sender.retransmissions / sender.segments);
    if (concluded_lots_.size() < most_lots_kept)
        concluded_lots_.push_back(track.lot);
}

std::vector<unsigned> Follower::busy_lots() const {
    auto lots = concluded_lots_;
    for (const auto& entry : tracks_)
        if (entry.second.is_busy())
            lots.push_back(entry.second.lot);
    return lots;
}

Groups<Sample> Follower::take() {
    for (auto& entry : tracks_) {
        auto& track = entry.second;
        conclude(track);
        track.ending = Ending::orderly;
        for (auto& end : track.ends)
            end.sums = {};
    }
    concluded_lots_.clear();
    return std::exchange(samples_, {});
}

} // namespace autosize::experiment
