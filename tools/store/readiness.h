// SPDX-License-Identifier: GPL-2.0
// How other programs learn of the running daemon.  It keeps its status in a file, and holds a write
// lock on the file, so a daemon that has died never looks ready.
#pragma once

#include "base/file.h"

namespace autosize {

inline constexpr const char* runtime_directory = "/run/tcp-autosize";

class Readiness {
public:
    // Only the daemon that holds daemon.lock may call this.  Gives what went wrong, if it is news.
    std::optional<std::string> publish(bool ready, const std::string& status);

private:
    Descriptor file_;
    std::string published_;
};

struct DaemonReport {
    enum class State {
        unknown, // none has run since the boot, as far as this mount namespace shows
        stopped,
        troubled,
        ready,
    };

    State state = State::unknown;
    std::string status{};

    // All that it reads lies under the root.
    static DaemonReport read(const std::string& root = "");
};

std::string to_string(DaemonReport::State state);

inline bool daemon_has_stopped() {
    return DaemonReport::read().state == DaemonReport::State::stopped;
}

} // namespace autosize
