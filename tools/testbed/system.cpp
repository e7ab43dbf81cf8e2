// SPDX-License-Identifier: GPL-2.0
#include "testbed/system.h"

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <stdexcept>

#include <fcntl.h>
#include <sys/wait.h>

#include <fmt/core.h>

#include "testbed/fd.h"

namespace testbed {
namespace {

std::string read_all(int fd, std::string_view name) {
    std::string text;
    std::array<char, 4096> block{};
    while (const auto length = checked(::read(fd, block.data(), block.size()), name))
        text.append(block.data(), length);
    if (text.ends_with('\n'))
        text.pop_back();
    return text;
}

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

std::string read_file(const std::string& path) {
    const Fd file(::open(path.c_str(), O_RDONLY | O_CLOEXEC), path);
    return read_all(file.get(), path);
}

void write_file(const std::string& path, std::string_view text) {
    require_vm();
    const auto attempt = fmt::format("writing '{}' to {}", text, path);
    const Fd file(::open(path.c_str(), O_WRONLY | O_TRUNC | O_CLOEXEC), attempt);
    checked(::write(file.get(), text.data(), text.size()), attempt);
}

std::string read_sysctl(std::string_view name) {
    return read_file(sysctl_path(name));
}

void write_sysctl(std::string_view name, std::string_view value) {
    write_file(sysctl_path(name), value);
}

std::string shell(const std::string& command) {
    std::unique_ptr<FILE, int (*)(FILE*)> pipe(::popen(command.c_str(), "re"), ::pclose);
    checked(pipe ? 0 : -1, command);
    auto output = read_all(::fileno(pipe.get()), command);
    const int status = checked(::pclose(pipe.release()), command);
    if (WIFSIGNALED(status))
        throw std::runtime_error(fmt::format("signal {} ended: {}", WTERMSIG(status), command));
    if (status != 0)
        throw std::runtime_error(fmt::format("status {} from: {}", WEXITSTATUS(status), command));
    return output;
}

std::string quoted(std::string_view text) {
    std::string word = "'";
    for (const char letter : text)
        word += letter == '\'' ? std::string("'\\''") : std::string(1, letter);
    return word + "'";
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
