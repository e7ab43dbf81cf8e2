// SPDX-License-Identifier: GPL-2.0
// Notices when Kubernetes updates a ConfigMap.  The files in its volume are links through the link
// "..data", and the kubelet renames a new one over that.
#pragma once

#include <filesystem>
#include <map>

#include "base/file.h"

namespace autosize::daemon {

class ConfigSwap {
public:
    // Looks at the config's directory, and that of its drop-ins.
    explicit ConfigSwap(const std::string& config_path);

    // Readable when happened() has something to look at.
    int descriptor() const { return inotify_.get(); }
    // False if the host is out of watches, so that happened() has to be polled.
    bool is_watching() const { return watching_; }
    // Since the last call.
    bool happened();

private:
    void watch();

    bool watching_ = false;
    std::map<std::string, std::filesystem::path> targets_; // of the link in each volume
    Descriptor inotify_; // none unless a directory is such a volume
};

} // namespace autosize::daemon
