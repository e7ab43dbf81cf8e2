// SPDX-License-Identifier: GPL-2.0
// tcp-autosized: checks a config, shows what it would change, or keeps it in force.
#include <cstdlib>

#include <poll.h>
#include <unistd.h>

#include "base/error.h"
#include "base/text.h"
#include "daemon/ledger.h"
#include "daemon/options.h"
#include "daemon/service.h"

namespace autosize::daemon {
namespace {

void say(std::string_view line) {
    write_all(STDOUT_FILENO, printable(line) + '\n', "to standard output");
}

// The running daemon would go on without metrics.
Config read_faultless_config(const std::string& path, const CgroupTree& cgroups, Engines& kernel) {
    auto config = read_config(path, cgroups, kernel);
    if (config.metrics_error)
        throw Error("{}", *config.metrics_error);
    return config;
}

void check_config(const std::string& path) {
    Engines kernel;
    const CgroupTree cgroups(CgroupTree::find_mount().value_or("/sys/fs/cgroup"));
    const auto config = read_faultless_config(path, cgroups, kernel);
    for (const auto& file : config.policy_files)
        say(fmt::format("{}: policy {}", file.path, file.policy.name));
    for (const auto& rule : config.rules) {
        auto settings = non_defaults(rule.settings);
        if (rule.guard)
            settings.emplace_back("guard true");
        say(fmt::format("{}: {}{}{}", rule.origin, rule.glob, settings.empty() ? "" : ": ",
                        join(settings)));
    }
    if (config.containers)
        say(fmt::format("{}: {}", config.containers->origin, config.containers->summary()));
    say(fmt::format("The config is valid: {} in {}; metrics {}.",
                    counted(config.rules.size() + (config.containers ? 1 : 0), "rule"),
                    counted(config.files.size(), "file"),
                    config.metrics_address ? "on " + *config.metrics_address : "off"));
}

// A file system that hangs leaves the containers on it with the defaults.
void await_labels(Roster& roster) {
    constexpr int patience_ms = 5000;
    pollfd news{roster.descriptor(), POLLIN, 0};
    while (roster.awaits_news() && ::poll(&news, 1, patience_ms) > 0)
        roster.take_news();
}

void show_plan(const std::string& path) {
    Engines kernel;
    const auto cgroups = CgroupTree::mounted();
    const auto config = read_faultless_config(path, cgroups, kernel);
    const bool loaded = kernel.module_loaded();
    const bool has_rules = loaded || config.uses_bpf_engine() || engine::is_loaded();
    if (!has_rules)
        log(Level::warning, ModuleMissing().what());

    Roster roster(cgroups, host_root());
    const Guard guard(kernel);
    Ledger ledger(config, cgroups, has_rules ? kernel.rules() : std::vector<Rule>{}, {}, &roster,
                  &guard);
    await_labels(roster);
    const auto plan = ledger.take_plan();
    for (const auto& complaint : roster.take_complaints())
        log(Level::warning, complaint);
    for (const auto& file : config.policy_files)
        if (!loaded || !find_policy(kernel, file.policy.name))
            say(fmt::format("load policy {} ({})", file.policy.name, file.path));
    for (const auto& step : plan.steps)
        say(describe(step));
    for (const auto& remark : remarks_on(plan))
        say(remark);
    say(fmt::format("It would make {}, and leave {} as they are.",
                    counted(plan.steps.size(), "change"), plan.unchanged));
}

std::string require_ready() {
    const auto report = DaemonReport::read();
    if (report.state != DaemonReport::State::ready)
        throw Error("not ready: {}", report.state == DaemonReport::State::troubled
                                         ? report.status
                                         : "no tcp-autosized is running");
    return report.status;
}

void run(const Options& options) {
    if (options.ready)
        return say(require_ready());
    if (options.dry_run)
        return show_plan(options.config);
    if (options.check)
        return check_config(options.config);
    // Neither a scraper that hangs up nor a log reader that dies may take the daemon with it.
    std::signal(SIGPIPE, SIG_IGN);
    Service(options.config).run();
}

} // namespace
} // namespace autosize::daemon

int main(int argc, char** argv) {
    namespace app = autosize::daemon;
    try {
        app::run(app::parse_options(argc, argv));
        return EXIT_SUCCESS;
    } catch (const std::exception& error) {
        app::log(app::Level::error, error.what());
        return autosize::exit_status(error);
    }
}
