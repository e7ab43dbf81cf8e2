// SPDX-License-Identifier: GPL-2.0
// Runs all the flows of a scenario on one thread, around one epoll.
#pragma once

#include <deque>
#include <map>
#include <random>
#include <unordered_set>

#include "selftests/bench/tool/flow.h"
#include "selftests/bench/tool/noise.h"

namespace bench {

class Traffic {
public:
    // Makes every socket, each in its cgroup, but connects none.
    Traffic(const Scenario& scenario, const testbed::Network& network, bool verify);

    // Moves data until the given time.  The first call starts the clock.
    void run_until(Duration deadline);

    // Whether every flow has come and gone.  Only transient ones do so by themselves.
    bool over() const;

    const std::deque<Flow>& flows() const { return flows_; }

private:
    struct Listener {
        const Group& group;
        testbed::Socket socket;
        std::map<std::uint16_t, std::size_t> flow_by_port;
        std::multimap<Duration, std::size_t> waiting; // by the time from which each may start
        std::vector<std::size_t> running;
    };
    enum class Role : std::uint8_t { listener, sender, receiver };

    void add_lane(const Group& group, std::size_t lane, testbed::Family family,
                  const testbed::Network& network, bool verify);
    void start_due_flows(Listener& listener, Duration time);
    void watch(const testbed::Socket& socket, Role role, std::size_t index);
    void tick();
    void wait_for_events();
    void accept(const Listener& listener);
    Duration now() const;

    autosize::Descriptor epoll_;
    autosize::Descriptor timer_;
    std::deque<Listener> listeners_;
    std::deque<Flow> flows_;
    std::unordered_set<Flow*> busy_;
    std::deque<NoiseSource> noises_;
    std::mt19937_64 random_{std::random_device{}()};
    std::optional<testbed::Clock::time_point> origin_;
};

} // namespace bench
