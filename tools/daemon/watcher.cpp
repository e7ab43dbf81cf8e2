// SPDX-License-Identifier: GPL-2.0
#include "daemon/watcher.h"

#include <array>
#include <utility>

#include <sys/inotify.h>
#include <unistd.h>

#include "lib/error.h"

namespace autosize::daemon {

Watcher::Watcher()
    : inotify_(check(::inotify_init1(IN_NONBLOCK | IN_CLOEXEC),
                     "watch for cgroups (is fs.inotify.max_user_instances too low?)")) {}

bool Watcher::take_changes() const {
    bool changed = false;
    std::array<char, 16384> events;
    while (::read(inotify_.get(), events.data(), events.size()) > 0)
        changed = true;
    return changed;
}

void Watcher::watch(const std::string& directory) {
    const int watch = ::inotify_add_watch(inotify_.get(), directory.c_str(),
                                          IN_CREATE | IN_DELETE | IN_MOVE | IN_ONLYDIR);
    if (watch >= 0)
        current_.insert(watch);
    else if (errno == ENOSPC || errno == ENOMEM)
        complete_ = false;
}

bool Watcher::end_round() {
    for (const int watch : previous_)
        if (!current_.contains(watch))
            ::inotify_rm_watch(inotify_.get(), watch);
    previous_ = std::exchange(current_, {});
    return std::exchange(complete_, true);
}

} // namespace autosize::daemon
