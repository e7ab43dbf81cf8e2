// SPDX-License-Identifier: GPL-2.0
#include "daemon/watcher.h"

#include <array>
#include <cstring>
#include <utility>

#include <sys/inotify.h>
#include <unistd.h>

#include "base/error.h"
#include "cgroups/cgroup.h"

namespace autosize::daemon {

bool read_inotify(const Descriptor& inotify, const std::function<void(int, const char*)>& visit) {
    bool complete = true;
    std::array<char, 16384> events;
    for (ssize_t size = 0; (size = ::read(inotify.get(), events.data(), events.size())) > 0;) {
        for (const char* next = events.data(); next < events.data() + size;) {
            inotify_event event{};
            std::memcpy(&event, next, sizeof(event));
            const char* name = next + sizeof(event);
            next = name + event.len;
            complete = complete && (event.mask & IN_Q_OVERFLOW) == 0;
            if (event.len > 0)
                visit(event.wd, name);
        }
    }
    return complete;
}

Watcher::Watcher(std::string root)
    : root_(std::move(root)),
      inotify_(check(::inotify_init1(IN_NONBLOCK | IN_CLOEXEC),
                     "watch for cgroups (is fs.inotify.max_user_instances too low?)")) {}

Watcher::Changes Watcher::take_changes() const {
    Changes changes;
    changes.overflowed = !read_inotify(inotify_, [&](int watch, const char* name) {
        if (const auto parent = paths_.find(watch); parent != paths_.end())
            changes.paths.insert(parent->second + '/' + name);
    });
    return changes;
}

void Watcher::begin_round(const std::string& top) {
    for (const int watch : take_subtree(watches_, top))
        unconfirmed_.insert(watch);
}

void Watcher::watch(const std::string& path) {
    const int watch = ::inotify_add_watch(inotify_.get(), (root_ + path).c_str(),
                                          IN_CREATE | IN_DELETE | IN_ONLYDIR);
    if (watch >= 0) {
        watches_[path] = watch;
        paths_[watch] = path;
        unconfirmed_.erase(watch);
    } else if (errno == ENOSPC || errno == ENOMEM) {
        complete_ = false;
    }
}

// Removing a cgroup does not end the watch on it, as removing an ordinary directory would.
bool Watcher::end_round() {
    for (const int watch : std::exchange(unconfirmed_, {})) {
        ::inotify_rm_watch(inotify_.get(), watch);
        paths_.erase(watch);
    }
    return std::exchange(complete_, true);
}

} // namespace autosize::daemon
