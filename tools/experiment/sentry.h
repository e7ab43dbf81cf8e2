// SPDX-License-Identifier: GPL-2.0
// Decides whether one guarded rule does harm, and how large its control group must be.
//
// A guard looks without end, so what is unlikely in one look is certain in a year.  Harm therefore
// has to show in two windows of time in a row, or be beyond any doubt in one.  Short windows catch
// it soon on a busy host, and long ones gather enough connections on a quiet one.
#pragma once

#include <set>

#include "experiment/follower.h"
#include "experiment/verdict.h"

namespace autosize::experiment {

// The percentage that a guarded rule sizes, given what its settings say.
unsigned guarded_sample(unsigned named);

class Sentry {
public:
    Sentry(CgroupId rule, unsigned named_sample);

    // The percentage that the rule should size now.
    unsigned sample() const { return sample_; }

    // Gives the evidence, once the sized connections do clearly worse.  While a limit that the
    // administrator named holds any back, only resets and time-outs count.
    std::optional<std::string> look(const std::vector<Connection>& connections, bool limit_binds,
                                    Clock::time_point now);
    void hear_closed(const Connection& connection, Ending ending, Clock::time_point now);

private:
    struct Window {
        Duration length;
        Follower follower;
        std::optional<Clock::time_point> end{};
        bool excused = false;
        std::set<Measure> suspects{}; // of the window before
    };

    void fit_control_group(bool may_shrink);
    static std::optional<std::string> close(Window& window);

    unsigned most_sample_;
    unsigned sample_;
    std::array<Window, 2> windows_;
    std::uint64_t looks_ = 0;
};

} // namespace autosize::experiment
