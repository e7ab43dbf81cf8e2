// SPDX-License-Identifier: GPL-2.0
// The daemon's two voices: its log, and what it tells systemd.
#pragma once

#include <string_view>

namespace autosize::daemon {

enum class Level { error, warning, info };

// One escaped line on standard error, with its priority if the journal is listening.
void log(Level level, std::string_view message);

// These do nothing unless systemd started the daemon.
void notify_ready(std::string_view status);
void notify_status(std::string_view status);
void notify_reloading();
void notify_stopping();

} // namespace autosize::daemon
