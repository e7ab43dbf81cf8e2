// SPDX-License-Identifier: GPL-2.0
// Results as JSON: one run from the guest to the host, and the whole report for the user.
#pragma once

#include <string>
#include <vector>

#include "selftests/bench/tool/comparison.h"

namespace bench {

std::string encode_result(const Result& result);
Result decode_result(const std::string& text);
std::string encode_cases(const std::vector<Case>& cases);
std::vector<Case> decode_cases(const std::string& text);

std::string format_json(const std::vector<Case>& cases, const std::vector<Comparison>& comparisons,
                        const std::string& kernel_release);

} // namespace bench
