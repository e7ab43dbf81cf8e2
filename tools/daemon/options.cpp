// SPDX-License-Identifier: GPL-2.0
#include "daemon/options.h"

#include "base/arguments.h"

namespace autosize::daemon {
namespace {

constexpr const char* footer =
    R"(Drop-ins are read from the folder beside the file: config.d/*.toml for config.toml.

It stays in the foreground and logs to standard error.  SIGHUP reads the config again and
applies the difference; if the config is bad, the running rules stay.  SIGTERM stops it and
leaves the rules in force.  It never touches a rule made with 'tcp-autosize enable'.

A minimal config:
  [[rule]]
  cgroup = "nginx.service"
  send_budget = "256M")";

} // namespace

Options parse_options(int argc, char** argv) {
    Options options;
    CLI::App app("Keeps the tcp_autosize rules of a config file in force as cgroups come and go.",
                 "tcp-autosized");
    app.footer(footer);
    app.get_formatter()->column_width(22);
    app.add_option("-c,--config", options.config, "The config (default: " + options.config + ")")
        ->type_name("FILE");
    app.add_flag("--check", options.check, "Validate the config and exit; needs no module or root");
    app.add_flag("--dry-run", options.dry_run, "Print what starting now would change, and exit");
    app.add_flag("--ready", options.ready, "Succeed if a daemon runs and has its config in force");
    parse_arguments(app, argc, argv);
    if (options.config.empty())
        throw BadValue("--config: the file's name is empty");
    return options;
}

} // namespace autosize::daemon
