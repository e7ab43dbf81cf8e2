// SPDX-License-Identifier: GPL-2.0
// How a program uses one connection.  selftests/bench/scenario-format.toml describes the keys.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "selftests/testbed/payload.h"

namespace testbed {

inline constexpr Rate unlimited{~std::uint64_t{0}};
// How often a paced end moves data, and how often a writer that is not woken tries again.
inline constexpr Duration tick = std::chrono::milliseconds(10);

// Times count from the start of the run.
struct Interval {
    Duration from{};
    Duration to = Duration::max();

    bool contains(Duration time) const { return time >= from && time < to; }
};

// What an end does when its socket is not ready.
enum class Waiting {
    block, // sleeps in the call
    poll,  // sleeps in poll()
    eager, // the same, but a writer also tries on every tick
    none,  // a writer tries again with its next burst, or on the next tick
};

// What comes back for each burst.  The writer reads it only when the burst is written.
enum class Answer { none, byte, echo };

enum class Encryption { none, kernel_tls };

// Bursts that are alike.
struct Phase {
    Bytes size = endless;
    std::size_t count = 1;
    std::optional<Duration> every{}; // made by the clock, and kept until they are taken
    Duration rest{};                 // otherwise, made this long after the last was written
    Waiting waiting = Waiting::poll;
    std::optional<Duration> give_up{}; // what is not taken by then is dropped
};

// A writer that must fetch each block, as from a disk, once it has written the one before.
struct Refill {
    Duration time{};
    std::optional<Bytes> size; // without one, as TCP_AUTOSIZE_NEXT_READ advises
};

struct Habits {
    Answer answer = Answer::none;
    Encryption encryption = Encryption::none;

    std::vector<Phase> phases{Phase{}};
    Method method = Method::write;
    Rate write_rate = unlimited;
    std::optional<Duration> send_timeout{}; // a poll this long drops the rest of the burst
    std::optional<Refill> refill{};

    Waiting read_waiting = Waiting::poll;
    Bytes read_size{256 << 10};
    // The reader keeps to this schedule.  It catches up after a stall, but not after its pause.
    std::optional<Rate> read_rate{};
    Duration read_every = tick;
    std::optional<Bytes> read_portion{}; // instead, this much at the start of each `read_every`
    // The reader works after each read for as long as this rate says, and never catches up.
    std::optional<Rate> work_rate{};
    std::optional<Duration> read_batches{}; // it empties its queue, then stays away so long
    std::optional<Interval> read_pause{};
};

} // namespace testbed
