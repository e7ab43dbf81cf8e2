// SPDX-License-Identifier: GPL-2.0
// How a scenario spells sizes, rates and times.  Unlike in the tools, a MB is 10^6 bytes.
#pragma once

#include <string_view>

#include "selftests/testbed/units.h"

namespace bench {

using testbed::Bytes;
using testbed::Duration;
using testbed::Rate;

// Each throws std::invalid_argument, naming the text and the units that it could have had.
Bytes parse_bytes(std::string_view text);       // "102400", "12.5 MB", "8MiB"
Rate parse_rate(std::string_view text);         // "1 Gbit/s", "100Mbit", "2.5 MB/s"
Duration parse_duration(std::string_view text); // "100 ms", "4s"

} // namespace bench
