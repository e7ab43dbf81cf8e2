// SPDX-License-Identifier: GPL-2.0
// Waiting for signals, descriptors and deadlines together.
#pragma once

#include <initializer_list>
#include <optional>

#include "base/file.h"

namespace autosize {

class Signals {
public:
    // From now on these arrive only through wait().  Make this before any thread.
    Signals(std::initializer_list<int> numbers);

    // Until a signal comes, a descriptor is readable or the deadline has passed.  Gives the
    // signal, or 0.  Negative descriptors are ignored.
    int wait(std::optional<Clock::time_point> deadline,
             std::initializer_list<int> descriptors = {}) const;

private:
    Descriptor queue_;
};

} // namespace autosize
