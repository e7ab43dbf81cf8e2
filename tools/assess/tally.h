// SPDX-License-Identifier: GPL-2.0
// The sums over one service's connections.
#pragma once

#include <map>
#include <set>

#include "assess/assessment.h"

namespace autosize::assess {

// Less than this is not worth a module.
inline constexpr Bytes least_saving = mebibyte * 4;

// The connections that have one symptom.
struct Cases {
    std::size_t connections = 0;
    Symptom busiest{};
    Holding held{};
    Holding spare{};
    std::set<std::size_t> stacks{};
};

class Tally {
public:
    using Key = std::pair<Cause, Direction>;

    // A slot is one point of the plots.
    void add_step(const Step& step, std::size_t slot, Seconds elapsed);
    void add_flow(const Flow& flow, const std::vector<Symptom>& symptoms, std::size_t stack);
    void add_program(const std::string& name) { ++programs_[name]; }

    // Each slot ends at its time, and the last of them is the whole duration.
    Service summarize(const std::string& name, const std::vector<Duration>& slots) const;

    const std::map<Key, Cases>& cases() const { return cases_; }
    const Cases& first_fills() const { return first_fills_; }
    const std::set<std::size_t>& stacks() const { return stacks_; }
    std::uint64_t dropped() const { return dropped_; }

private:
    struct Sums {
        BothWays<Bytes> moved{};
        double rtt_bytes = 0;
        Holding held{};

        void add(const Step& step, Seconds elapsed);
        Point mean(Duration end, Seconds length) const;
    };

    Sums total_;
    std::map<std::size_t, Sums> slots_;
    std::map<Key, Cases> cases_;
    Cases first_fills_;
    std::map<std::string, std::size_t> programs_;
    std::set<std::size_t> stacks_;
    Limits limited_bytes_;
    std::size_t connections_ = 0;
    std::uint64_t segments_ = 0;
    std::uint64_t retransmitted_ = 0;
    std::uint64_t dropped_ = 0;
};

// The mean memory over that time.
Bytes spread_over(Holding holding, Seconds time);

} // namespace autosize::assess
