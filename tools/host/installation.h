// SPDX-License-Identifier: GPL-2.0
// Which build of the module is loaded, and which one modprobe would load.
#pragma once

#include <optional>
#include <string>
#include <utility>

namespace autosize {

enum class Availability { installed, missing, kernel_too_old };

struct Installation {
    struct Build {
        std::string version; // the first release, which did not say, is 0.1.0
        std::string source;  // the kernel's checksum of its source, if it has one
    };

    std::string path{}; // "" if none is installed for the running kernel
    std::optional<Build> installed{};
    std::optional<Build> loaded{};
    std::string release{}; // of the running kernel

    // Everything that it reads lies under the root.
    static Installation find(const std::string& root = "");

    Availability availability() const;

    // What an administrator is told if the two are known, and are not the same.
    std::optional<std::string> difference() const;

    // The running kernel's major and minor number.
    std::pair<int, int> series() const;
    // What an administrator is told if the module was never tested on that series.
    std::optional<std::string> untested() const;
};

// "the module needs Linux 6.1 or later"
std::string need_of_a_newer_kernel();

} // namespace autosize
