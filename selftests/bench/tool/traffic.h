// SPDX-License-Identifier: GPL-2.0
// Starts, watches and closes all the flows of a scenario.
#pragma once

#include <deque>
#include <random>

#include "selftests/bench/tool/noise.h"
#include "selftests/testbed/flow.h"

namespace bench {

// A flow in its place in a scenario.
struct Member {
    Member(const Group& group, testbed::Socket sender, testbed::Socket receiver, bool verify)
        : group(group), flow(std::move(sender), std::move(receiver),
                             static_cast<const testbed::Habits&>(group), verify) {}

    bool open() const;

    const Group& group;
    testbed::Flow flow;
    Duration start{};
    std::optional<Duration> finished_at; // when its last byte was written or read
    const Member* follows = nullptr;     // in its lane
    std::uint32_t retransmissions = 0;   // when it was closed
    unsigned resets = 0;
};

class Traffic {
public:
    // Makes every socket, each in its cgroup, but connects only programs.
    Traffic(const Scenario& scenario, const testbed::Network& network, bool verify);

    // Sleeps until that time, and then does what is due.  The first call starts the clock.
    void run_until(Duration time);

    // Whether the programs have ended; without any, whether every flow has come and gone.
    bool over() const;

    const std::deque<Member>& members() const { return members_; }

    // Has each program's reader note when it gets the last byte that has been written so far.
    void mark_last_bytes();

private:
    void add(const Group& group, std::size_t path, testbed::Family family,
             const testbed::Network& network, bool verify);
    void advance(Member& member, Duration time) const;

    std::deque<Member> members_;
    std::deque<NoiseSource> noises_;
    std::mt19937_64 random_{std::random_device{}()};
    std::optional<testbed::Clock::time_point> origin_;
};

} // namespace bench
