// SPDX-License-Identifier: GPL-2.0
// Follows the connections of one rule's two groups, from looks at them and news of their closing.
#pragma once

#include <map>

#include "experiment/measures.h"
#include "kernel/kernel.h"

namespace autosize::experiment {

// Both ends of a connection within the host have the same, so that it counts only once.
using Pair = std::pair<Endpoint, Endpoint>;

Pair pair_of(const Connection& connection);

// A connection is busy if it moves this much, if its writer waits, or if its reader is behind.
inline constexpr Bytes busy_bytes{128 << 10};

// What a group did between two looks.
struct Progress {
    Bytes moved{};
    Bytes queued{};
    std::size_t connections = 0; // that moved or held anything
};

class Follower {
public:
    explicit Follower(CgroupId rule) : rule_(rule) {}

    // What the connections did before the first look does not count.  Those of other rules are
    // passed over.
    Groups<Progress> look(const std::vector<Connection>& connections, Clock::time_point now);
    void hear_closed(const Connection& connection, Ending ending, Clock::time_point now);

    // Of the connections that have been busy since the last take().
    std::vector<unsigned> busy_lots() const;
    // Gives what was seen, and begins anew.
    Groups<Sample> take();

private:
    struct Counters {
        BothWays<Bytes> moved{};
        Bytes unread{};
        Duration sending{};
        std::uint32_t segments = 0;
        std::uint32_t retransmissions = 0;
    };
    struct Sums {
        BothWays<double> moved{}; // what the peer has acknowledged, and what the program has read
        BothWays<Seconds> active{};
        double queued_time = 0;
        double rtt_time = 0;
        Seconds time{};
        double segments = 0;
        double retransmissions = 0;
        Seconds longest_wait{};
        bool backlogged = false;
    };
    struct End {
        enum class State { unseen, open, closed };

        State state = State::unseen;
        Counters last{};
        Clock::time_point seen_at{};
        std::optional<std::uint32_t> waits_at{};
        Clock::time_point waits_since{};
        Sums sums{};
    };
    struct Track {
        Group group{};
        unsigned lot = 0;
        std::array<End, 2> ends{};
        Clock::time_point seen_at{};
        Ending ending = Ending::orderly;

        bool is_busy() const;
    };

    Track* step(const Connection& connection, Clock::time_point now, End::State state);
    static void advance(End& end, const Connection& connection, Clock::time_point now);
    void conclude(const Track& track);

    CgroupId rule_;
    std::map<Pair, Track> tracks_;
    std::optional<Clock::time_point> looked_at_;
    Groups<Sample> samples_;
    std::vector<unsigned> concluded_lots_;
};

} // namespace autosize::experiment
