// SPDX-License-Identifier: GPL-2.0
// Watches the rules that have "guard = true", and suspends one that does harm.
//
// A suspended rule stays in force with a sample of 0, so that all its connections are the kernel's.
#pragma once

#include "engine/listener.h"
#include "experiment/sentry.h"
#include "store/suspensions.h"

namespace autosize::daemon {

struct GuardedRule {
    Cgroup cgroup;
    Settings settings; // as the config has them
};

class Guard {
public:
    explicit Guard(Kernel& kernel) : kernel_(kernel) {}

    // The percentage that the rule should size now.
    unsigned sample_for(const GuardedRule& rule) const;

    // These are the guarded rules from now on.  One whose settings change is watched afresh.
    void watch(const std::vector<GuardedRule>& rules);

    // Call attend() when this time has come, or the descriptor is readable.
    std::optional<Clock::time_point> due() const;
    int descriptor() const { return closings_ ? closings_->descriptor() : -1; }
    // Gives the rules whose sample has changed.
    std::vector<CgroupId> attend();

    // For each guarded rule's path, whether it is suspended.
    std::map<std::string, bool> states() const;

private:
    struct Post {
        enum class State {
            watching,
            suspended,
            suspended_unsaved, // so it lasts only while the daemon does
        };

        GuardedRule rule;
        State state;
        experiment::Sentry sentry;

        unsigned sample() const { return state == State::watching ? sentry.sample() : 0; }
    };

    Post make_post(const GuardedRule& rule) const;
    void hear_closings();
    void look();
    void suspend(Post& post, const std::string& evidence);

    Kernel& kernel_;
    Suspensions suspensions_;
    std::map<CgroupId, Post> posts_;
    std::optional<Listener> closings_; // only while there is a rule to watch
    Clock::time_point due_{};
};

} // namespace autosize::daemon
