// SPDX-License-Identifier: GPL-2.0
// What 'tcp-autosize trial' has found, as plain data.
#pragma once

#include "experiment/follower.h"
#include "experiment/verdict.h"

namespace autosize::trial {

using experiment::Groups;

struct Slot {
    Duration end{};
    Duration length{};
    Groups<experiment::Progress> progress{};
};

struct Result {
    std::string host{};
    std::string time{}; // of the start, in RFC 3339
    Cgroup cgroup{};
    Settings settings{};
    Duration duration{};
    Duration warm_up{}; // the first part of that, which is not judged

    Groups<std::size_t> connections{};
    Groups<std::size_t> busy{};
    std::vector<experiment::Difference> differences{};
    experiment::Verdict verdict = experiment::Verdict::too_few;
    std::vector<std::string> caveats{}; // sentences
    std::vector<Slot> slots{};
};

} // namespace autosize::trial
