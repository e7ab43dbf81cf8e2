// SPDX-License-Identifier: GPL-2.0
// What the fuzz targets demand.  An exception of any other type ends the run as a crash does.
#pragma once

#include <cstdio>
#include <cstdlib>

#include "base/error.h"
#include "kernel/settings.h"

namespace autosize {

inline void require(bool condition, const char* fault) {
    if (condition)
        return;
    std::fprintf(stderr, "%s\n", fault);
    std::abort();
}

// Whether the action succeeded.
template <typename Refusal, typename Action>
bool accept_or_explain(Action action, std::string_view message_start = "") {
    try {
        action();
        return true;
    } catch (const Refusal& refusal) {
        const std::string_view message = refusal.what();
        require(!message.empty() && message.starts_with(message_start), "a refusal names no cause");
        return false;
    }
}

// The module would refuse anything else.
inline void require_in_range(const Settings& settings) {
    require(settings.max_buf.count >= TCP_AUTOSIZE_MAX_BUF_MIN &&
                settings.max_buf.count <= TCP_AUTOSIZE_MAX_BUF_MAX,
            "max_buf is out of range");
    for (const auto way : directions) {
        const auto budget = settings.budget[way].count;
        require(budget == 0 ||
                    (budget >= TCP_AUTOSIZE_BUDGET_MIN && budget <= TCP_AUTOSIZE_BUDGET_MAX),
                "a budget is out of range");
    }
}

} // namespace autosize
