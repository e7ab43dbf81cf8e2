// SPDX-License-Identifier: GPL-2.0
#include "selftests/testbed/system.h"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <stdexcept>

#include <fcntl.h>
#include <sys/wait.h>

#include <fmt/core.h>

namespace testbed {
namespace {

std::string sysctl_path(std::string_view name) {
    std::string path = fmt::format("/proc/sys/{}", name);
    std::replace(path.begin(), path.end(), '.', '/');
    return path;
}

} // namespace

bool inside_vm() {
    return std::getenv("TCP_AUTOSIZE_VM") != nullptr;
}

void require_vm() {
    if (!inside_vm())
        throw std::runtime_error("this reconfigures the kernel, so it runs only in scripts/vm.sh");
}

void write_file(const std::string& path, std::string_view text) {
    require_vm();
    const auto attempt = fmt::format("write '{}' to {}", text, path);
    const Descriptor file(::open(path.c_str(), O_WRONLY | O_TRUNC | O_CLOEXEC), attempt);
    check(::write(file.get(), text.data(), text.size()), attempt);
}

std::string read_sysctl(std::string_view name) {
    return read_text(sysctl_path(name));
}

void write_sysctl(std::string_view name, std::string_view value) {
    write_file(sysctl_path(name), value);
}

std::string shell(const std::string& command) {
    std::unique_ptr<FILE, int (*)(FILE*)> pipe(::popen(command.c_str(), "re"), ::pclose);
    check(pipe ? 0 : -1, "start", command);
    auto output = read_text(::fileno(pipe.get()), command);
    const int status = check(::pclose(pipe.release()), "wait for", command);
    if (WIFSIGNALED(status))
        throw std::runtime_error(fmt::format("signal {} ended: {}", WTERMSIG(status), command));
    if (status != 0)
        throw std::runtime_error(fmt::format("status {} from: {}", WEXITSTATUS(status), command));
    return output;
}

void clean_up(const std::function<void()>& step) noexcept {
    try {
        step();
    } catch (const std::exception& error) {
        std::fprintf(stderr, "cannot clean up: %s\n", error.what());
        std::abort();
    }
}

ScopedSysctl::ScopedSysctl(std::string name, std::string_view value)
    : name_(std::move(name)), old_value_(read_sysctl(name_)) {
    write_sysctl(name_, value);
}

ScopedSysctl::~ScopedSysctl() {
    clean_up([this] { write_sysctl(name_, old_value_); });
}

} // namespace testbed
