// SPDX-License-Identifier: GPL-2.0
// A command that runs in the background, and is killed with the object.
#pragma once

#include <csignal>

#include <sys/wait.h>
#include <unistd.h>

#include "selftests/testbed/system.h"

namespace selftest {

class Process {
public:
    explicit Process(const std::string& command) : pid_(start("exec " + command)) {}
    Process(const Process&) = delete;
    Process& operator=(const Process&) = delete;
    ~Process() { end(SIGKILL); }

    // Gives the status, as waitpid() has it.
    int end(int signal) {
        int status = -1;
        if (pid_ > 0 && ::kill(pid_, signal) == 0)
            ::waitpid(std::exchange(pid_, 0), &status, 0);
        return status;
    }

private:
    // The child must not keep the test's connections open.
    static pid_t start(const std::string& command) {
        const pid_t pid = testbed::check(::fork(), "fork");
        if (pid == 0) {
            ::closefrom(STDERR_FILENO + 1);
            ::execl("/bin/sh", "sh", "-c", command.c_str(), nullptr);
            ::_exit(EXIT_FAILURE);
        }
        return pid;
    }

    pid_t pid_;
};

} // namespace selftest
