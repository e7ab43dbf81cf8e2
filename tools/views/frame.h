// SPDX-License-Identifier: GPL-2.0
// What 'top' shows at one moment.
#pragma once

#include "views/arrangement.h"
#include "views/status.h"
#include "views/survey.h"

namespace autosize::cli {

struct Activity {
    Socket socket{};
    BothWays<Rate> rate{};

    Direction busier() const;
};

struct Frame {
    Census census{};
    BothWays<Rate> rate{};
    std::vector<Rule> rules{};
    std::vector<Activity> activities{};

    // Drops what is not to be shown, and puts the largest first.
    void arrange(const Arrangement& arrangement);
};

// Rates are over the time between the two surveys.
Frame compare(const Survey& earlier, const Survey& later);

// The headline, and the rules that hold the most memory.
std::string render_summary(const Frame& frame, std::size_t most_rules, const Style& style);

std::string render_activities(std::span<const Activity> activities, const Style& style);

} // namespace autosize::cli
