// SPDX-License-Identifier: GPL-2.0
#include "cli/options.h"

#include <charconv>

#include "lib/arguments.h"
#include "lib/text.h"

namespace autosize::cli {
namespace {

using namespace std::chrono_literals;

constexpr const char* overview_footer = R"(Without a command it shows the status.

Examples:
  sudo tcp-autosize assess                    what the module would gain; needs no module
  sudo tcp-autosize enable nginx.service --send-budget 256M
  tcp-autosize sockets --cgroup nginx.service
  sudo sysctl net.tcp_autosize.enable=1       the host's rule, for every other connection

The exit status is 0 on success, 1 on failure and 2 for a wrong command line.)";

constexpr const char* assess_footer =
    R"(It watches the connections for a while, and changes nothing.  For each service it prints what
is wrong, the evidence, the likely gain and the command that would get it.  Run it while the
host is busy, and as root to include containers.  Ctrl-C ends it early.

Examples:
  sudo tcp-autosize assess --save before.json
  sudo tcp-autosize enable nginx.service
  sudo tcp-autosize assess --compare before.json --output change.html)";

constexpr const char* status_footer =
    R"(QUEUED is memory that holds data now.  PROMISED is room that connections were
given and have not filled.  CHARGED is the two together.  WANTED is what the
policies would take without a budget.

With more than five rules it prints a line for each of the most constrained.)";

constexpr const char* enable_footer =
    R"(The rule covers the cgroup and all below it, existing connections included.  It replaces the
cgroup's old rule, so a setting that you leave out returns to its default.  It is lost when the
unit restarts; to keep it, put it in the config of tcp-autosized.

A SIZE is bytes, or a number with K, M, G or T (powers of 1024).  A budget of 'auto' stays
clear of net.ipv4.tcp_mem and of the cgroup's memory.max.

Examples:
  sudo tcp-autosize enable nginx.service
  sudo tcp-autosize enable system.slice/backup.service --send-budget 64M --observe)";

constexpr const char* sockets_footer =
    R"(Each line has the policy, the buffer's size, the bytes queued and the reason for the size,
first for sending and then for receiving.  Under an observing rule, the size that would have
been set follows in brackets.  Only root sees other users' processes and other namespaces.

If an upload may be behind a SYN proxy, it watches that for up to four seconds first.

Example:
  tcp-autosize sockets --json | jq '.sockets[] | select(.recv.reason == "budget")')";

constexpr const char* top_footer =
    R"(A connection's line shows its busier direction.  Keys: q quits, s changes the order,
m hides or shows unmanaged connections, space pauses, and the arrow and page keys scroll.
Into a pipe, or with --count or --json, it prints one frame after another.)";

constexpr const char* record_footer =
    R"(The page plots cwnd, window, buffer and queued bytes, and needs no script or network.
Ctrl-C ends the recording early and keeps it.

Example:
  tcp-autosize record --cgroup backup.service --duration 30s --output backup.html)";

constexpr const char* events_footer =
    R"(The events are rule-changed, rule-deleted, budget-exhausted, socket-stalled, policy-removed,
module-loaded, module-unloaded and events-lost.  With --json each is one line.)";

constexpr const char* policy_footer =
    R"(Without a command it lists them.  A loaded policy stays until it is unloaded, and rules choose
it by name.  While one is loaded the module cannot be removed.

The name autosize_cubic stands for the congestion hook.  'enable --send-hook congestion' loads it
by itself; only the host's rule needs it loaded by hand.

Examples:
  sudo tcp-autosize policy load freebsd.bpf.o
  sudo tcp-autosize enable backup.service --recv freebsd
  sudo tcp-autosize policy unload freebsd)";

constexpr const char* cgroup_help =
    "A path, with or without /sys/fs/cgroup, a systemd unit, or a container";
constexpr const char* filter_help = "Only this cgroup, systemd unit or container, and all below it";

using Handler = std::function<void(const std::string&)>;

CLI::Option* add_value(CLI::App& app, const std::string& names, const std::string& type,
                       const std::string& help, const Handler& handler) {
    const auto long_name = names.substr(names.rfind(',') + 1);
    const auto named_handler = [handler, long_name](const std::string& text) {
        try {
            handler(text);
        } catch (const BadValue& error) {
            throw BadValue("{}: {}", long_name, error.what());
        }
    };
    return app.add_option_function<std::string>(names, named_handler, help)->type_name(type);
}

Handler into_count(std::size_t& count) {
    return [&count](const std::string& text) {
        const char* end = text.data() + text.size();
        const auto result = std::from_chars(text.data(), end, count);
        if (result.ec != std::errc() || result.ptr != end)
            throw BadValue("'{}' is not a whole number from 0 up", text);
    };
}

Handler into_time(Duration& time, Duration least = 10ms) {
    return [&time, least](const std::string& text) {
        time = parse_duration(text);
        if (time < least || time > 168h)
            throw BadValue("'{}' is out of range; choose from {} to 168 h", text, to_string(least));
    };
}

Handler into_path(std::string& path) {
    return [&path](const std::string& text) {
        if (text.empty())
            throw BadValue("the file's name is empty");
        path = text;
    };
}

Order parse_order(const std::string& text) {
    const auto name = lower_case(text);
    if (name == "rate")
        return Order::rate;
    if (name == "queued")
        return Order::queued;
    if (name == "buffer")
        return Order::buffer;
    throw BadValue("'{}' is unknown; choose rate, queued or buffer", text);
}

class Parser {
public:
    Parser();
    Options parse(int argc, char** argv);

private:
    CLI::App& add_command(const Options& defaults, const std::string& name,
                          const std::string& summary, const std::string& footer);
    void add_cgroup(CLI::App& command, const std::string& names, const std::string& help);
    void add_filters(CLI::App& command);
    void add_assess();
    void add_status();
    void add_enable();
    void add_top();
    void add_record();
    void add_policy();

    CLI::App app_{"Controls and shows the automatic sizing of TCP buffers.", "tcp-autosize"};
    Options options_;
    bool json_ = false;
};

Parser::Parser() {
    app_.footer(overview_footer);
    app_.require_subcommand(0, 1);
    app_.get_formatter()->column_width(26);
    app_.get_formatter()->label("SUBCOMMAND", "COMMAND");
    app_.group("Commands");
    app_.add_flag_callback(
        "--json", [this] { json_ = true; }, "Print JSON");

    add_assess();
    add_status();
    add_enable();
    add_cgroup(add_command({Command::disable}, "disable", "Delete a cgroup's rule",
                           "Its connections go to the nearest rule above, or back to the kernel."),
               "CGROUP", cgroup_help);
    add_command({Command::reset}, "reset", "Delete every cgroup's rule, and unload all BPF",
                "After it the module can be removed.  Stop tcp-autosized first.  The host's rule\n"
                "stays as the sysctls set it.");
    add_filters(add_command({Command::sockets}, "sockets",
                            "List connections with their sizes and the reasons", sockets_footer));
    add_top();
    add_record();
    add_value(add_command({Command::events}, "events", "Print the module's events as they happen",
                          events_footer),
              "-n,--count", "N", "Stop after this many", into_count(options_.count));
    add_policy();
    add_command({Command::doctor}, "doctor", "Check that this host can build and load the module",
                "Each problem comes with its fix.  The exit status is 1 if a check fails.");
}

CLI::App& Parser::add_command(const Options& defaults, const std::string& name,
                              const std::string& summary, const std::string& footer) {
    auto& command = *app_.add_subcommand(name, summary);
    command.footer(footer);
    command.preparse_callback([this, defaults](std::size_t) { options_ = defaults; });
    command.add_flag_callback(
        "--json", [this] { json_ = true; }, "Print JSON");
    return command;
}

void Parser::add_cgroup(CLI::App& command, const std::string& names, const std::string& help) {
    const bool positional = !names.starts_with('-');
    add_value(command, names, positional ? "" : "CGROUP", help, [this](const std::string& name) {
        options_.cgroup = name;
    })->required(positional);
}

void Parser::add_filters(CLI::App& command) {
    add_cgroup(command, "-c,--cgroup", filter_help);
    command.add_flag("-m,--managed", options_.managed_only, "Only managed or observed connections");
}

void Parser::add_assess() {
    auto& command =
        add_command({.command = Command::assess, .duration = 10s}, "assess",
                    "Show what the module would gain here; needs no module", assess_footer);
    add_cgroup(command, "-c,--cgroup", filter_help);
    add_value(command, "-d,--duration", "TIME", "How long to watch, from 1s up (default: 10s)",
              into_time(options_.duration, 1s));
    add_value(command, "--save", "FILE", "Also save the result, for a later --compare",
              into_path(options_.save));
    add_value(command, "--compare", "FILE",
              "Also show each service's figures beside the saved ones",
              into_path(options_.compare));
    add_value(command, "-o,--output", "FILE", "Also write an HTML page with plots",
              into_path(options_.output));
}

void Parser::add_status() {
    auto& command =
        add_command({Command::status}, "status",
                    "Show the rules, and whether they hold anything back", status_footer);
    add_cgroup(command, "-c,--cgroup", filter_help);
    command.add_flag("-a,--all", options_.all, "Every rule in full, however many there are");
}

void Parser::add_enable() {
    auto& command = add_command({Command::enable}, "enable",
                                "Put a cgroup's connections under a rule", enable_footer);
    add_cgroup(command, "CGROUP", cgroup_help);
    for (const auto& setting : all_settings()) {
        const std::string name(setting.option);
        const std::string help(setting.help);
        const Handler set = [this, &setting](const std::string& text) {
            setting.parse(options_.settings, text);
        };
        if (setting.kind == Setting::Kind::flag)
            command.add_flag_callback(
                name, [set] { set("true"); }, help);
        else
            add_value(command, name, setting.kind == Setting::Kind::size ? "SIZE" : "NAME", help,
                      set);
    }
}

void Parser::add_top() {
    auto& command = add_command({.command = Command::top, .interval = 1s}, "top",
                                "Watch the busiest connections live", top_footer);
    add_filters(command);
    add_value(command, "-s,--sort", "KEY", "By rate (default), queued or buffer",
              [this](const std::string& text) { options_.order = parse_order(text); });
    add_value(command, "-i,--interval", "TIME", "Between frames (default: 1s)",
              into_time(options_.interval));
    add_value(command, "-n,--count", "N", "Print this many frames and stop",
              into_count(options_.count));
    add_value(command, "--limit", "N", "At most this many connections in a frame",
              into_count(options_.limit));
}

void Parser::add_record() {
    auto& command =
        add_command({.command = Command::record, .interval = 100ms, .duration = 10s, .limit = 20},
                    "record", "Plot connections over time in an HTML page", record_footer);
    add_filters(command);
    add_value(command, "-o,--output", "FILE",
              "Where to write; '-' is standard output (default:\n"
              "tcp-autosize-DATE-TIME.html, or '-' with --json)",
              into_path(options_.output));
    add_value(command, "-d,--duration", "TIME", "How long, such as 90s or 5m (default: 10s)",
              into_time(options_.duration));
    add_value(command, "-i,--interval", "TIME", "Between samples (default: 100ms)",
              into_time(options_.interval));
    add_value(command, "--limit", "N", "Keep the N busiest connections; 0 is all (default: 20)",
              into_count(options_.limit));
}

void Parser::add_policy() {
    auto& command = add_command({Command::policy_list}, "policy",
                                "List policies; load or unload one in BPF", policy_footer);
    command.require_subcommand(0, 1);
    const auto add_action = [&](Command action, const char* name, const char* summary) {
        auto* added = command.add_subcommand(name, summary);
        added->preparse_callback([this, action](std::size_t) { options_.command = action; });
        added->add_flag_callback(
            "--json", [this] { json_ = true; }, "Print JSON");
        return added;
    };
    const Handler set = [this](const std::string& text) { options_.policy = text; };
    add_action(Command::policy_list, "list", "Show each policy, and the rules that name it");
    add_value(*add_action(Command::policy_load, "load", "Load a policy from a BPF object"), "FILE",
              "", "As compiled by clang, such as mine.bpf.o", set)
        ->required();
    add_value(*add_action(Command::policy_unload, "unload", "Unload one; its rules move to auto"),
              "NAME", "", "As 'policy list' shows it", set)
        ->required();
}

Options Parser::parse(int argc, char** argv) {
    parse_arguments(app_, argc, argv);
    options_.json = json_;
    return options_;
}

} // namespace

Options parse_options(int argc, char** argv) {
    return Parser().parse(argc, argv);
}

} // namespace autosize::cli
