// SPDX-License-Identifier: GPL-2.0
// From what libbpf and the verifier log to a message.  One thread at a time, for the log is global.
#pragma once

#include <bpf/libbpf.h>

#include "loader/bpf_object.h"

namespace autosize {

// The kernel keeps the end of a longer log.
inline constexpr std::size_t verifier_log_size = 1 << 20;

// Collects libbpf's warnings, which it would otherwise print, for as long as it lives.
class Warnings {
public:
    Warnings();
    Warnings(const Warnings&) = delete;
    Warnings& operator=(const Warnings&) = delete;
    ~Warnings() { ::libbpf_set_print(previous_); }

    std::vector<std::string> lines() const;
    // The first says what is wrong, and the rest only what failed because of it.
    std::string cause(int code) const;

private:
    static int collect(libbpf_print_level level, const char* format, va_list arguments);

    static inline std::string text_;
    libbpf_print_fn_t previous_;
};

// The log is the buffer that the object was opened with.  Throws ProgramRefused.
void load_object(bpf_object& object, const std::string& label, const std::string& verifier_log);

} // namespace autosize
