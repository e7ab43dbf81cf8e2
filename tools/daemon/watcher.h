// SPDX-License-Identifier: GPL-2.0
// Notices cgroups being made and removed, in the directories where a glob could match them.
#pragma once

#include <functional>
#include <map>
#include <set>

#include "base/file.h"

namespace autosize::daemon {

// Calls the visitor with the watch and the name of each event.  False if the kernel dropped some.
bool read_inotify(const Descriptor& inotify, const std::function<void(int, const char*)>& visit);

// Paths are given from the root, with a leading slash; the root's own is "".
class Watcher {
public:
    struct Changes {
        std::set<std::string> paths{}; // each was made or removed, or both
        bool overflowed = false;       // there were more, which the kernel has dropped
    };

    explicit Watcher(std::string root);

    // Readable when a watched directory has gained or lost a child.
    int descriptor() const { return inotify_.get(); }
    Changes take_changes() const;

    // A round names every directory to watch at or below a path; ending it drops the others there.
    void begin_round(const std::string& top);
    void watch(const std::string& path);
    // False if the limit on watches left some out, so that only polling will find their children.
    bool end_round();

private:
    std::string root_;
    Descriptor inotify_;
    std::map<std::string, int> watches_;
    std::map<int, std::string> paths_;
    std::set<int> unconfirmed_;
    bool complete_ = true;
};

} // namespace autosize::daemon
