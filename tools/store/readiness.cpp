// SPDX-License-Identifier: GPL-2.0
#include "store/readiness.h"

#include <array>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

namespace autosize {
namespace {

constexpr std::string_view not_ready = "not ready: ";

std::string status_path() {
    return std::string(runtime_directory) + "/daemon.status";
}

// Gives the type of the lock that stands in the way, for F_OFD_GETLK.
int lock_whole(const Descriptor& file, int command, short type) {
    struct flock lock {};
    lock.l_type = type;
    check(::fcntl(file.get(), command, &lock), "lock", status_path());
    return lock.l_type;
}

} // namespace

// A new file takes the place of the old, so that no reader sees half of it or delays its lock.
std::optional<std::string> Readiness::publish(bool ready, const std::string& status) {
    const auto text = fmt::format("{}{}\n", ready ? "" : not_ready, status);
    if (text == published_)
        return std::nullopt;
    try {
        const auto draft = status_path() + ".new";
        Descriptor file(::open(draft.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600),
                        "write", draft);
        lock_whole(file, F_OFD_SETLK, F_WRLCK);
        ::fchmod(file.get(), 0644);
        write_all(file.get(), text, draft);
        check(::rename(draft.c_str(), status_path().c_str()), "write", status_path());
        file_ = std::move(file);
        published_ = text;
        return std::nullopt;
    } catch (const Error& error) {
        const bool is_news = std::exchange(file_, {}) || published_.empty();
        published_ = error.what();
        return is_news ? std::optional(published_) : std::nullopt;
    }
}

DaemonReport DaemonReport::read(const std::string& root) {
    const auto path = root + status_path();
    for (;;) {
        const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
        if (!file)
            return {};
        if (lock_whole(file, F_OFD_GETLK, F_RDLCK) == F_WRLCK) {
            const auto status = read_text(file.get(), path);
            if (status.starts_with(not_ready))
                return {State::troubled, status.substr(not_ready.size())};
            return {State::ready, status};
        }
        // One without a name has been replaced since it was opened.
        if (struct stat opened{}; ::fstat(file.get(), &opened) != 0 || opened.st_nlink > 0)
            return {State::stopped};
    }
}

std::string to_string(DaemonReport::State state) {
    constexpr std::array names{"unknown", "stopped", "troubled", "ready"};
    return names.at(static_cast<std::size_t>(state));
}

} // namespace autosize
