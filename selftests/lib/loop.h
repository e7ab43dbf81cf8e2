// SPDX-License-Identifier: GPL-2.0
// Repeats an action on a thread of its own.  An exception ends it, and fails the test.
#pragma once

#include <atomic>
#include <functional>
#include <future>

#include <gtest/gtest.h>

namespace selftest {

class Loop {
public:
    explicit Loop(const std::function<void()>& action)
        : thread_(std::async(std::launch::async, [this, action] {
              for (; !stopping_; ++rounds_)
                  action();
          })) {}
    ~Loop() {
        stopping_ = true;
        EXPECT_NO_THROW(thread_.get());
    }

    int rounds() const { return rounds_; }

private:
    std::atomic<bool> stopping_ = false;
    std::atomic<int> rounds_ = 0;
    std::future<void> thread_;
};

} // namespace selftest
