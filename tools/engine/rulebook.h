// SPDX-License-Identifier: GPL-2.0
// Changing the engine's rules.  The first one loads the engine, and the last one unloads it.
//
// These throw Rejection with the codes of uapi/tcp_autosize.h, or Error if the engine cannot be
// loaded.
#pragma once

#include <condition_variable>
#include <thread>

#include "engine/pins.h"
#include "kernel/kernel.h"

namespace autosize::engine {

void set_rule(const Cgroup& cgroup, const Settings& settings, const Claim& claim);
void delete_rule(CgroupId cgroup, const Claim& claim);

// Detaches from the cgroups that have gone, and from those whose rules have lapsed, once no cap is
// left to lift.  Gives whether that is all done.
bool sweep();

// A temporary rule.  It is renewed for as long as this lives, so it lapses if the process dies.
class Lease {
public:
    Lease(const Cgroup& cgroup, const Settings& settings, const Claim& claim);
    ~Lease();

    void change(const Settings& settings, const Claim& claim);

private:
    void renew() const;

    Cgroup cgroup_;
    std::jthread renewer_;
};

} // namespace autosize::engine
