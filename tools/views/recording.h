// SPDX-License-Identifier: GPL-2.0
// Connections followed over time, in bounded memory.
#pragma once

#include "base/calendar.h"
#include "views/survey.h"

namespace autosize::cli {

struct Sample {
    struct Side {
        Bytes size{};
        Bytes queued{};
        Bytes window{};
        Bytes transferred{};
        Duration rtt{};
        Reason reason{};
    };

    std::size_t round = 0;
    Duration time{}; // since the recording began
    Bytes cwnd{};
    BothWays<Side> side{};
};

struct Track {
    Socket socket{}; // as last seen, but with the names that it ever had
    std::vector<Sample> samples{};

    // Between the first sample and the last.
    Bytes moved(Direction direction) const;
};

struct Recording {
    WallTime started{};
    Duration duration{};
    Duration interval{};
    std::size_t connections = 0; // that were seen, of which the tracks are the busiest
    std::vector<Track> tracks{};
};

class Recorder {
public:
    // About 100 MiB.
    static constexpr std::size_t default_capacity = 1'000'000;

    explicit Recorder(Duration interval, std::size_t capacity = default_capacity)
        : interval_(interval), capacity_(capacity) {}

    // Beyond its capacity in samples, it drops every second round and doubles the interval.
    void add(const Survey& survey);
    Duration interval() const { return interval_; }

    // Keeps so many tracks, or all of them for 0.
    Recording finish(std::size_t limit) &&;

private:
    void thin();

    Duration interval_;
    std::size_t capacity_;
    WallTime started_{};
    Clock::time_point origin_{};
    Duration elapsed_{};
    std::size_t rounds_ = 0;
    std::size_t samples_ = 0;
    std::size_t seen_ = 0;
    std::map<Socket::Key, Track> open_;
    std::vector<Track> closed_;
};

} // namespace autosize::cli
