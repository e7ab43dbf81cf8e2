// SPDX-License-Identifier: GPL-2.0
// The rules that the guard has suspended.  Each has a file, and is suspended while that exists.
#pragma once

#include <optional>
#include <vector>

#include "store/directory.h"

namespace autosize {

struct Suspension {
    std::string cgroup{}; // its path
    std::string time{};   // in RFC 3339
    std::string evidence{};
};

class Suspensions {
public:
    explicit Suspensions(std::string directory = state_directory) : top_(std::move(directory)) {}

    bool contains(const std::string& cgroup) const;
    // Sorted by path.  A file of an unknown format is left out.
    std::vector<Suspension> list() const;

    void add(const Suspension& suspension) const;
    // Whether there was one.
    bool remove(const std::string& cgroup) const;

private:
    std::string folder() const { return top_ + "/suspended"; }
    std::string file_of(const std::string& cgroup) const;

    std::string top_;
};

} // namespace autosize
