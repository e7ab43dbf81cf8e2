// SPDX-License-Identifier: GPL-2.0
// The command line, as plain data: one type for each command.
#pragma once

#include <optional>
#include <string>
#include <variant>

#include "kernel/settings.h"
#include "views/arrangement.h"

namespace autosize::cli {

struct StatusOptions {
    std::optional<std::string> cgroup{};
    bool all = false;
};

struct AssessOptions {
    std::optional<std::string> cgroup{};
    Duration duration = std::chrono::seconds(10);
    std::string output{};
    std::string save{};
    std::string compare{};
};

struct TrialOptions {
    std::string cgroup{};
    Settings settings{.sample = 50};
    Duration duration = std::chrono::seconds(60);
    std::string output{};
};

struct EnableOptions {
    std::string cgroup{};
    Settings settings{};
};

struct DisableOptions {
    std::string cgroup{};
};

struct ResumeOptions {
    std::string cgroup{};
};

struct ResetOptions {};

struct SocketFilter {
    std::optional<std::string> cgroup{};
    EndsFilter ends{};
    bool managed_only = false;
};

struct SocketsOptions {
    SocketFilter filter{};
};

struct TopOptions {
    SocketFilter filter{};
    Order order = Order::rate;
    Duration interval = std::chrono::seconds(1);
    std::size_t count = 0; // of frames; 0 is no end
    std::size_t limit = 0; // of connections; 0 is all
};

struct RecordOptions {
    SocketFilter filter{};
    Duration interval = std::chrono::milliseconds(100);
    Duration duration = std::chrono::seconds(10);
    std::size_t limit = 20; // of connections; 0 is all
    std::string output{};
};

struct HistoryOptions {
    std::optional<Duration> since{}; // so long ago; none is all
    EndsFilter ends{};
};

struct EventsOptions {
    std::size_t count = 0; // 0 is no end
};

struct PolicyOptions {
    enum class Action { list, load, unload };

    Action action = Action::list;
    std::string subject{}; // a file to load, or a name to unload
};

struct DoctorOptions {};

using Command =
    std::variant<StatusOptions, AssessOptions, TrialOptions, EnableOptions, DisableOptions,
                 ResumeOptions, ResetOptions, SocketsOptions, TopOptions, RecordOptions,
                 HistoryOptions, EventsOptions, PolicyOptions, DoctorOptions>;

struct CommandLine {
    Command command{};
    bool json = false;
};

// Exits after --help or --version.  Throws BadValue.
CommandLine parse_options(int argc, char** argv);

} // namespace autosize::cli
