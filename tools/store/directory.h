// SPDX-License-Identifier: GPL-2.0
// Where the daemon keeps what must outlive it.
#pragma once

#include <sys/stat.h>

#include "base/error.h"

namespace autosize {

inline constexpr const char* state_directory = "/var/lib/tcp-autosize";

// Anyone may enter a new one, whatever the umask.
inline void make_directory(const std::string& path) {
    if (::mkdir(path.c_str(), 0755) == 0)
        ::chmod(path.c_str(), 0755);
    else if (errno != EEXIST)
        check(-1, "make", path);
}

} // namespace autosize
