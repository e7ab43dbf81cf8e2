// SPDX-License-Identifier: GPL-2.0
// Reads the runtimes' files in threads of its own, so that no rule waits for a file system.
#pragma once

#include <memory>

#include "containers/runtime_state.h"

namespace autosize::daemon {

using Descriptions = std::map<CgroupId, Description>;

class Inquirer {
public:
    Inquirer(const CgroupTree& cgroups, const std::string& root);
    Inquirer(const Inquirer&) = delete;
    Inquirer& operator=(const Inquirer&) = delete;
    // Does not wait for a thread, which may be stuck.
    ~Inquirer();

    void ask(const Cgroup& cgroup);
    // Drops a question that has not been taken up.
    void cancel(CgroupId cgroup);

    // Readable when take_answers() has something.
    int descriptor() const;
    Descriptions take_answers();

private:
    struct Shared;

    std::shared_ptr<Shared> shared_;
};

} // namespace autosize::daemon
