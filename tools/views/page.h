// SPDX-License-Identifier: GPL-2.0
// A recording as one HTML page, without scripts and without anything to fetch.
#pragma once

#include "output/page.h"
#include "views/recording.h"

namespace autosize::cli {

std::string render_page(const Recording& recording, std::string_view host);

} // namespace autosize::cli
