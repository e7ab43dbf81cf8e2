// SPDX-License-Identifier: GPL-2.0
// Where a long job's result goes.  It is opened first, so that a wrong path wastes no time.
#pragma once

#include <string>

#include "base/file.h"

namespace autosize {

// A regular file is replaced whole or not at all.  "-" is standard output.
class Destination {
public:
    explicit Destination(std::string path);
    Destination(const Destination&) = delete;
    Destination& operator=(const Destination&) = delete;
    ~Destination();

    void commit(std::string_view content);

private:
    int open();

    std::string path_;
    std::string draft_; // empty when the path is written directly
    Descriptor file_;
};

} // namespace autosize
