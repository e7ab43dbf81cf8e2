// SPDX-License-Identifier: GPL-2.0
// An owned file descriptor, and failed system calls as exceptions.
#pragma once

#include <cerrno>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#include <unistd.h>

namespace testbed {

// Returns the result of a system call, or throws errno with what was being attempted.
template <typename Result>
Result checked(Result result, std::string_view attempt) {
    if (result < 0) {
        const int error = errno;
        throw std::system_error(error, std::generic_category(), std::string(attempt));
    }
    return result;
}

class Fd {
public:
    Fd() = default;
    Fd(int result, std::string_view attempt) : fd_(checked(result, attempt)) {}
    Fd(Fd&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
    Fd& operator=(Fd other) noexcept {
        std::swap(fd_, other.fd_);
        return *this;
    }
    ~Fd() {
        if (fd_ >= 0)
            ::close(fd_);
    }

    int get() const { return fd_; }
    explicit operator bool() const { return fd_ >= 0; }

private:
    int fd_ = -1;
};

} // namespace testbed
