// SPDX-License-Identifier: GPL-2.0
// From a text file as any editor saves it, to what a TOML parser accepts.
#pragma once

#include <string>

namespace autosize::daemon {

// Reads UTF-8, UTF-16 and UTF-32, with or without a byte-order mark, and any line ending.  Gives
// UTF-8 with "\n".  Throws for anything else, naming the file and the line.
std::string decode_text(std::string bytes, const std::string& file);

} // namespace autosize::daemon
