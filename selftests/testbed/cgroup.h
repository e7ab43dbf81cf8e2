// SPDX-License-Identifier: GPL-2.0
// A cgroup v2 directory.  A socket stays in the cgroup that made it, or that made its listener.
#pragma once

#include <string>

namespace testbed {

class Cgroup {
public:
    // Keeps the calling process in the cgroup for as long as it lives.
    class Visit {
    public:
        explicit Visit(const Cgroup& cgroup);
        Visit(const Visit&) = delete;
        Visit& operator=(const Visit&) = delete;
        ~Visit();

    private:
        std::string home_;
    };

    // The name is relative to the mount point.  A cgroup that this makes, it also removes.
    explicit Cgroup(const std::string& name);
    Cgroup(const Cgroup&) = delete;
    Cgroup& operator=(const Cgroup&) = delete;
    ~Cgroup();

    const std::string& path() const { return path_; }

private:
    std::string path_;
    bool made_ = false;
};

} // namespace testbed
