// SPDX-License-Identifier: GPL-2.0
// What every HTML page has.  None needs a script, or anything to fetch.
#pragma once

#include <string>

namespace autosize {

std::string host_name();

// From the top of a page to its heading.
std::string open_page(std::string_view title, std::string_view more_style = {});

} // namespace autosize
