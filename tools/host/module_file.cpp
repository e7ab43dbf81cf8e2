// SPDX-License-Identifier: GPL-2.0
// The host's own modinfo knows how its modules are compressed, and libkmod cannot be linked into
// the static program.
#include "host/module_file.h"

#include <array>

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"

namespace autosize {
namespace {

// It is named by its path, because only root's PATH has these directories.
std::optional<std::string> run_modinfo(std::string file) {
    std::string program = exists("/sbin/modinfo") ? "/sbin/modinfo" : "/usr/sbin/modinfo";
    std::string option = "--null";
    const std::array<char*, 4> arguments{program.data(), option.data(), file.data(), nullptr};
    const std::array<char*, 1> environment{};

    std::array<int, 2> ends{};
    check(::pipe2(ends.data(), O_CLOEXEC), "make a pipe");
    const Descriptor output(ends[0]);
    Descriptor input(ends[1]);
    posix_spawn_file_actions_t actions;
    ::posix_spawn_file_actions_init(&actions);
    ::posix_spawn_file_actions_adddup2(&actions, input.get(), STDOUT_FILENO);
    ::posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    pid_t child = 0;
    const int error = ::posix_spawn(&child, program.c_str(), &actions, nullptr, arguments.data(),
                                    environment.data());
    ::posix_spawn_file_actions_destroy(&actions);
    if (error != 0)
        return std::nullopt;

    input = {};
    auto text = read_text(output.get(), program);
    int status = 0;
    return ::waitpid(child, &status, 0) == child && status == 0 ? std::optional(text)
                                                                : std::nullopt;
}

} // namespace

std::optional<std::map<std::string, std::string>> read_module_info(const std::string& file) {
    const auto text = run_modinfo(file);
    if (!text)
        return std::nullopt;
    std::map<std::string, std::string> fields;
    for (const auto& line : split(*text, '\0'))
        if (const auto gap = line.find_first_of(":="); gap != std::string::npos)
            fields[line.substr(0, gap)] = trim(std::string_view(line).substr(gap + 1));
    return fields;
}

} // namespace autosize
