// SPDX-License-Identifier: GPL-2.0
#include "daemon/log.h"

#include <array>
#include <cstdio>
#include <cstdlib>

#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/file.h"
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

// This is the protocol of sd_notify(3).  libsystemd cannot be linked into the static daemon.
void notify(const std::string& state) {
    const char* variable = std::getenv("NOTIFY_SOCKET");
    const std::string_view path = variable != nullptr ? variable : "";
    sockaddr_un address{.sun_family = AF_UNIX, .sun_path = {}};
    if (path.empty() || path.size() > sizeof address.sun_path)
        return;
    path.copy(address.sun_path, path.size());
    if (path.starts_with('@'))
        address.sun_path[0] = '\0';
    const Descriptor socket(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    ::sendto(socket.get(), state.data(), state.size(), MSG_NOSIGNAL,
             reinterpret_cast<const sockaddr*>(&address),
             static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + path.size()));
}

} // namespace

void log(Level level, std::string_view message) {
    constexpr std::array for_journal{"<3>", "<4>", "<6>"};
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
