// SPDX-License-Identifier: GPL-2.0
// One direction of one connection, as an SVG.  The page's style sheet gives it its colours.
#pragma once

#include "views/recording.h"

namespace autosize::cli {

// Sizes over time, above a band that shows the reason at each moment, with a legend.
std::string render_plot(const Track& track, Direction direction, Duration span);

} // namespace autosize::cli
