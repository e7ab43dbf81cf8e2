// SPDX-License-Identifier: GPL-2.0
// A recording as one HTML page, without scripts and without anything to fetch.
#pragma once

#include "cli/recording.h"

namespace autosize::cli {

std::string host_name();

// From the top of a page to its heading.
std::string open_page(std::string_view title, std::string_view more_style = {});

std::string render_page(const Recording& recording, std::string_view host);

} // namespace autosize::cli
