// SPDX-License-Identifier: GPL-2.0
// Notices cgroups being made, in the directories where a glob could match them.
#pragma once

#include <set>

#include "lib/file.h"

namespace autosize::daemon {

class Watcher {
public:
    Watcher();

    // Readable when a watched directory has gained or lost a child.
    int descriptor() const { return inotify_.get(); }
    bool take_changes() const;

    // A round names every directory to watch; ending it drops the others.
    void watch(const std::string& directory);
    // False if the limit on watches left some out, so that only polling will find their children.
    bool end_round();

private:
    Descriptor inotify_;
    std::set<int> previous_;
    std::set<int> current_;
    bool complete_ = true;
};

} // namespace autosize::daemon
