// SPDX-License-Identifier: GPL-2.0
// What a module's file says of itself.
#pragma once

#include <map>
#include <optional>
#include <string>

namespace autosize {

// Its fields, such as "version".  Nothing if it is no module, or the host has no modinfo.
std::optional<std::map<std::string, std::string>> read_module_info(const std::string& file);

} // namespace autosize
