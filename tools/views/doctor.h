// SPDX-License-Identifier: GPL-2.0
// Whether this host can build, load and run the module.
#pragma once

#include <string>
#include <vector>

#include "output/table.h"

namespace autosize::cli {

struct Finding {
    enum class Verdict { ok, warning, failure };

    std::string check;
    Verdict verdict;
    std::string detail;
    std::string fix{};
};

std::string to_string(Finding::Verdict verdict);

// It only reads, and everything that it reads lies under the root.
std::vector<Finding> examine(const std::string& root = "");

bool is_healthy(const std::vector<Finding>& findings);

std::string render_findings(const std::vector<Finding>& findings, const Style& style);

} // namespace autosize::cli
