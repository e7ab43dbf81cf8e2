// SPDX-License-Identifier: GPL-2.0
#include "daemon/pod_watch.h"

#include <sys/inotify.h>

#include "containers/pod_file.h"
#include "daemon/watcher.h"

namespace autosize::daemon {

PodWatch::PodWatch(const std::string& root) : directory_(root + pod_directory) {
    if (!exists(directory_))
        return;
    inotify_ = Descriptor(::inotify_init1(IN_NONBLOCK | IN_CLOEXEC), "watch", directory_);
    add_watch();
}

// On a host that is out of watches the cgroups get none either, so the daemon warns and polls.
bool PodWatch::add_watch() {
    watch_ = ::inotify_add_watch(inotify_.get(), directory_.c_str(), IN_MOVED_TO);
    return watch_ >= 0;
}

bool PodWatch::has_news() {
    if (!inotify_)
        return false;
    // Anything may have happened while there was no watch.
    if (watch_ < 0)
        return add_watch();
    bool news = false;
    const bool complete = read_inotify(inotify_, [&](int, const char*) { news = true; });
    return news || !complete;
}

} // namespace autosize::daemon
