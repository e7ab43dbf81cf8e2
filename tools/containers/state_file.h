// SPDX-License-Identifier: GPL-2.0
// Reading the files in which runtimes keep their state.  A rootless user writes their own.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>

#include "base/units.h"

namespace autosize {

// Nothing unless it is a regular file within the limit, and the owner's if one is given.  No link
// below the base is followed.
std::optional<std::string> read_state_file(const std::string& base, const std::string& below,
                                           Bytes limit, std::optional<unsigned> owner);

// Gets a string, and the keys that lead to it.  That of an array's element is its position.
using JsonVisitor = std::function<void(std::span<const std::string> keys, std::string& text)>;

// Visits the strings that lie at most three keys deep, and keeps none.  False if it is not JSON.
bool visit_json(const std::string& text, const JsonVisitor& visit);

} // namespace autosize
