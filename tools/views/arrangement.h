// SPDX-License-Identifier: GPL-2.0
// Which connections 'top' shows, and in what order.
#pragma once

#include <cstddef>

namespace autosize::cli {

enum class Order { rate, queued, buffer };

struct Arrangement {
    Order order = Order::rate;
    bool managed_only = false;
    std::size_t limit = 0; // 0 is all
};

} // namespace autosize::cli
