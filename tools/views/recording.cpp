// SPDX-License-Identifier: GPL-2.0
#include "views/recording.h"

#include <algorithm>
#include <utility>

namespace autosize::cli {
namespace {

Sample sample_of(const Connection& connection, std::size_t round, Duration time) {
    Sample sample{round, time, connection.cwnd};
    for (const auto way : directions) {
        const auto& from = connection.buffer[way];
        sample.side[way] = {from.size,        from.queued, from.window,
                            from.transferred, from.rtt,    from.reason};
    }
    return sample;
}

// A count that has fallen is that of a new connection between the same ports.
bool continues(const Connection& earlier, const Connection& later) {
    return later.buffer.send.transferred >= earlier.buffer.send.transferred &&
           later.buffer.recv.transferred >= earlier.buffer.recv.transferred;
}

void keep_even_rounds(Track& track) {
    std::erase_if(track.samples, [](const Sample& sample) { return sample.round % 2 != 0; });
    for (auto& sample : track.samples)
        sample.round /= 2;
    track.samples.shrink_to_fit();
}

std::pair<Bytes, Bytes> weight(const Track& track) {
    const auto& buffer = track.socket.connection.buffer;
    return {track.moved(Direction::send) + track.moved(Direction::recv),
            buffer.send.queued + buffer.recv.queued};
}

} // namespace

Bytes Track::moved(Direction direction) const {
    return samples.back().side[direction].transferred - samples.front().side[direction].transferred;
}

void Recorder::add(const Survey& survey) {
    if (rounds_ == 0) {
        started_ = std::chrono::system_clock::now();
        origin_ = survey.time;
    }
    elapsed_ = std::chrono::duration_cast<Duration>(survey.time - origin_);

    std::map<Socket::Key, Track> still_open;
    for (auto socket : survey.sockets) {
        Track track;
        const auto known = open_.find(socket.key());
        if (known != open_.end() && continues(known->second.socket.connection, socket.connection))
            track = std::move(open_.extract(known).mapped());
        else
            ++seen_;
        // A connection outlives its process and its cgroup while it drains.
        socket.process = socket.process ? socket.process : track.socket.process;
        socket.cgroup = socket.cgroup ? socket.cgroup : track.socket.cgroup;
        track.samples.push_back(sample_of(socket.connection, rounds_, elapsed_));
        track.socket = socket;
        still_open.emplace(socket.key(), std::move(track));
    }
    for (auto& entry : std::exchange(open_, std::move(still_open)))
        closed_.push_back(std::move(entry.second));

    ++rounds_;
    samples_ += survey.sockets.size();
    // Only when the newest round is an even one, so that no open track is left empty.
    if (samples_ > capacity_ && rounds_ > 2 && rounds_ % 2 == 1)
        thin();
}

void Recorder::thin() {
    samples_ = 0;
    for (auto& entry : open_) {
        keep_even_rounds(entry.second);
        samples_ += entry.second.samples.size();
    }
    for (auto& track : closed_) {
        keep_even_rounds(track);
        samples_ += track.samples.size();
    }
    std::erase_if(closed_, [](const Track& track) { return track.samples.empty(); });
    rounds_ = rounds_ / 2 + 1;
    interval_ *= 2;
}

Recording Recorder::finish(std::size_t limit) && {
    auto tracks = std::move(closed_);
    for (auto& entry : open_)
        tracks.push_back(std::move(entry.second));
    std::stable_sort(tracks.begin(), tracks.end(), [](const Track& one, const Track& other) {
        return weight(one) > weight(other);
    });
    if (limit != 0 && tracks.size() > limit)
        tracks.resize(limit);
    return {started_, elapsed_, interval_, seen_, std::move(tracks)};
}

} // namespace autosize::cli
