// SPDX-License-Identifier: GPL-2.0
// What the tools throw.  A message names the cause and, where there is one, the fix.
//
// Messages hold names as they came.  Whoever prints one passes it through printable().
#pragma once

#include <cerrno>
#include <cstring>
#include <stdexcept>
#include <string>

#include <fmt/core.h>

namespace autosize {

class Error : public std::runtime_error {
public:
    template <typename... Args>
    explicit Error(fmt::format_string<Args...> format, Args&&... args)
        : std::runtime_error(fmt::format(format, std::forward<Args>(args)...)) {}
};

// The user typed something that cannot be right on any machine.
class BadValue : public Error {
public:
    using Error::Error;
};

class ModuleMissing : public Error {
public:
    explicit ModuleMissing(std::string_view remark = "")
        : Error("the tcp_autosize module is not loaded; run 'sudo modprobe tcp_autosize', "
                "or 'tcp-autosize doctor' if that fails{}",
                remark) {}
};

// The kernel refused a request.
class Rejection : public Error {
public:
    Rejection(int code, const std::string& explanation)
        : Error("{}", explanation.empty() ? std::strerror(code) : explanation.c_str()), code_(code),
          explained_(!explanation.empty()) {}

    int code() const { return code_; }
    // Whether what() is the kernel's own extended ack.
    bool explained() const { return explained_; }

private:
    int code_;
    bool explained_;
};

// A system call failed.  The message is "cannot <action> <object>: <cause>".
class SystemError : public Error {
public:
    SystemError(int code, std::string_view action, std::string_view object = {})
        : Error("cannot {}{}{}: {}", action, object.empty() ? "" : " ", object,
                std::strerror(code)),
          code_(code) {}

    int code() const { return code_; }

private:
    int code_;
};

// 2 for a wrong command line, and 1 for anything else.
inline int exit_status(const std::exception& error) {
    return dynamic_cast<const BadValue*>(&error) != nullptr ? 2 : 1;
}

// Passes on the result of a system call, or throws errno.
template <typename Result>
Result check(Result result, std::string_view action, std::string_view object = {}) {
    if (result < 0) {
        const int code = errno;
        throw SystemError(code, action, object);
    }
    return result;
}

} // namespace autosize
