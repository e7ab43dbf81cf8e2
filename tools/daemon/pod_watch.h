// SPDX-License-Identifier: GPL-2.0
// Notices when tcp-autosize-pods has heard of a pod, which may be after its cgroup was made.
#pragma once

#include "base/file.h"

namespace autosize::daemon {

class PodWatch {
public:
    // The host's files lie under the root.
    explicit PodWatch(const std::string& root);

    // Readable when has_news() has something to look at.
    int descriptor() const { return inotify_.get(); }
    // Since the last call.
    bool has_news();

private:
    bool add_watch();

    std::string directory_;
    int watch_ = -1;
    Descriptor inotify_; // none unless the host has the directory of pods
};

} // namespace autosize::daemon
