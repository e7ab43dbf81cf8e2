// SPDX-License-Identifier: GPL-2.0
// How an ordinary program uses one connection.  Documentation/testing.md describes the keys.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "selftests/testbed/units.h"

namespace bench {

// Times count from the start of the run.
struct Interval {
    testbed::Duration from{};
    testbed::Duration to = testbed::Duration::max();

    bool contains(testbed::Duration time) const { return time >= from && time < to; }
};

// What a writer does when the socket is full.
enum class Waiting {
    block, // sleeps in one write of the whole burst
    poll,  // sleeps in poll()
    none,  // tries again with its next burst
};

// What comes back for each burst.  The writer reads it only when the burst is written.
enum class Answer { none, byte, echo };

// Bursts that are alike.
struct Phase {
    testbed::Bytes size;
    std::size_t count = 1;
    std::optional<testbed::Duration> every; // made by the clock, and kept until they are taken
    testbed::Duration rest{};               // otherwise, made this long after the last was written
    Waiting waiting = Waiting::poll;
    std::optional<testbed::Duration> give_up; // what is not taken by then is dropped
};

struct Habits {
    std::string name;
    std::size_t path = 0;
    std::size_t count = 1;
    std::string congestion_control = "cubic";
    std::vector<Phase> phases;
    std::optional<testbed::Duration> send_timeout; // a poll this long drops the rest of the burst
    Answer answer = Answer::none;
    // The reader works after each read for as long as this rate says, and never catches up.
    std::optional<testbed::Rate> work_rate;
    testbed::Bytes read_size{256 << 10};
    std::optional<testbed::Duration> read_every; // it empties its queue, then stays away so long
    std::optional<testbed::Bytes> read_portion;  // instead, it takes this much in each such time
    std::optional<Interval> read_pause;
};

} // namespace bench
