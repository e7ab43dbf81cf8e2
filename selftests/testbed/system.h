// SPDX-License-Identifier: GPL-2.0
// The guest's files, sysctls and programs.
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include <unistd.h>

#include "base/file.h"
#include "base/text.h"

namespace testbed {

using autosize::check;
using autosize::Descriptor;
using autosize::read_text;
using autosize::shell_word;

bool inside_vm();

// Throws outside the project's VM.  Whatever reconfigures the kernel calls this first.
void require_vm();

// One write to an existing file, as /proc and /sys want.  Throws SystemError.
void write_file(const std::string& path, std::string_view text);

// Names are dotted, as in net.ipv4.tcp_rmem, and belong to the calling thread's namespace.
std::string read_sysctl(std::string_view name);
void write_sysctl(std::string_view name, std::string_view value);

// Runs a shell command and returns its stdout.  Throws unless it succeeds.
std::string shell(const std::string& command);

// Runs a step of tearing down.  A failure ends the program, for what follows could not be trusted.
void clean_up(const std::function<void()>& step) noexcept;

// Sets a sysctl of the initial namespace, and puts the old value back.
class ScopedSysctl {
public:
    ScopedSysctl(std::string name, std::string_view value);
    ScopedSysctl(const ScopedSysctl&) = delete;
    ScopedSysctl& operator=(const ScopedSysctl&) = delete;
    ~ScopedSysctl();

private:
    std::string name_;
    std::string old_value_;
};

} // namespace testbed
