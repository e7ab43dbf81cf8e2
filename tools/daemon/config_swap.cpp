// SPDX-License-Identifier: GPL-2.0
#include "daemon/config_swap.h"

#include <algorithm>
#include <utility>

#include <sys/inotify.h>

#include "daemon/config.h"
#include "daemon/watcher.h"

namespace autosize::daemon {
namespace {

// Empty unless the directory is such a volume.
std::filesystem::path data_of(const std::string& directory) {
    std::error_code ignored;
    return std::filesystem::read_symlink(directory + "/..data", ignored);
}

} // namespace

ConfigSwap::ConfigSwap(const std::string& config_path) {
    for (const std::string& directory :
         {std::filesystem::absolute(config_path).parent_path().string(),
          drop_in_folder(config_path)})
        if (const auto target = data_of(directory); !target.empty())
            targets_[directory] = target;
    if (!targets_.empty())
        inotify_ = Descriptor(::inotify_init1(IN_NONBLOCK | IN_CLOEXEC), "watch", config_path);
    watch();
}

void ConfigSwap::watch() {
    watching_ = std::ranges::all_of(targets_, [this](const auto& volume) {
        return ::inotify_add_watch(inotify_.get(), volume.first.c_str(), IN_MOVED_TO) >= 0 ||
               (errno != ENOSPC && errno != ENOMEM);
    });
}

bool ConfigSwap::happened() {
    if (!watching_)
        watch();
    if (inotify_)
        read_inotify(inotify_, [](int, const char*) {});
    bool swapped = false;
    for (auto& [directory, target] : targets_) {
        const auto before = std::exchange(target, data_of(directory));
        swapped = swapped || target != before;
    }
    return swapped;
}

} // namespace autosize::daemon
