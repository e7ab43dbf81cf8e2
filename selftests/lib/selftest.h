// SPDX-License-Identifier: GPL-2.0
// All that a test in C++ needs.
#pragma once

#include <ostream>

#include <gtest/gtest.h>

#include "connection.h"
#include "selftests/testbed/cgroup.h"
#include "selftests/testbed/module.h"
#include "selftests/testbed/system.h"
#include "stream.h"
#include "wait.h"

namespace autosize {

inline void PrintTo(Bytes bytes, std::ostream* out) {
    *out << bytes.count << " bytes (" << bytes.mib() << " MiB)";
}

inline void PrintTo(Rate rate, std::ostream* out) {
    *out << rate.mbit() << " Mbit/s";
}

} // namespace autosize

namespace selftest {

using namespace std::chrono_literals;
using namespace testbed;
using namespace testbed::literals;

// The errno with which the action fails, or 0 if it succeeds.
inline int error_of(const std::function<void()>& action) {
    try {
        action();
        return 0;
    } catch (const autosize::SystemError& error) {
        return error.code();
    }
}

// Shows a measured value in the test's output, and passes it on.
template <typename Value>
Value noted(const std::string& name, Value value) {
    testing::Test::RecordProperty(name, testing::PrintToString(value));
    return value;
}

} // namespace selftest
