// SPDX-License-Identifier: GPL-2.0
#include "daemon/log.h"

#include <array>
#include <cstdio>
#include <cstdlib>

#include <fmt/core.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "base/text.h"
#include "base/units.h"

namespace autosize::daemon {
namespace {

// The variable is inherited, so it counts only if it names our own standard error.
bool logs_to_journal() {
    const char* stream = std::getenv("JOURNAL_STREAM");
    struct stat status {};
    return stream != nullptr && ::fstat(STDERR_FILENO, &status) == 0 &&
           stream == fmt::format("{}:{}", status.st_dev, status.st_ino);
}

void notify(const std::string& state) {
    ::sd_notify(0, state.c_str());
}

} // namespace

void log(Level level, std::string_view message) {
    constexpr std::array for_journal{SD_ERR, SD_WARNING, SD_INFO};
    constexpr std::array for_people{
        "tcp-autosized: error: ", "tcp-autosized: warning: ", "tcp-autosized: "};
    static const auto prefixes = logs_to_journal() ? for_journal : for_people;
    std::fprintf(stderr, "%s%s\n", prefixes.at(static_cast<std::size_t>(level)),
                 printable(message).c_str());
}

void notify_ready(std::string_view status) {
    notify("READY=1\nSTATUS=" + printable(status));
}

void notify_status(std::string_view status) {
    notify("STATUS=" + printable(status));
}

void notify_reloading() {
    const auto now = std::chrono::duration_cast<Duration>(Clock::now().time_since_epoch());
    notify(fmt::format("RELOADING=1\nMONOTONIC_USEC={}", now.count()));
}

void notify_stopping() {
    notify("STOPPING=1");
}

} // namespace autosize::daemon
