// SPDX-License-Identifier: GPL-2.0
// Notices when Kubernetes updates a ConfigMap.  The files in its volume are links through the link
// "..data", and the kubelet renames a new one over that.
#pragma once

#include "base/file.h"

namespace autosize::daemon {

class ConfigSwap {
public:
    // Watches the config's directory, and that of its drop-ins.
    explicit ConfigSwap(const std::string& config_path);

    // Readable when happened() has something to look at.
    int descriptor() const { return inotify_.get(); }
    // Since the last call.
    bool happened() const;

private:
    Descriptor inotify_; // none unless a directory is such a volume
};

} // namespace autosize::daemon
