// SPDX-License-Identifier: GPL-2.0
#include "daemon/pod_watch.h"

#include <sys/inotify.h>

#include "containers/pod_file.h"
#include "daemon/watcher.h"

namespace autosize::daemon {

PodWatch::PodWatch(const std::string& root) {
    const auto directory = root + pod_directory;
    if (!exists(directory))
        return;
    inotify_ = Descriptor(::inotify_init1(IN_NONBLOCK | IN_CLOEXEC), "watch", directory);
    check(::inotify_add_watch(inotify_.get(), directory.c_str(), IN_MOVED_TO), "watch", directory);
}

bool PodWatch::has_news() const {
    bool news = false;
    const bool complete =
        !inotify_ || read_inotify(inotify_, [&](int, const char*) { news = true; });
    return news || !complete;
}

} // namespace autosize::daemon
