// SPDX-License-Identifier: GPL-2.0
#include "cli/options.h"

#include <charconv>
#include <list>

#include "base/arguments.h"
#include "base/text.h"
#include "cli/help.h"

namespace autosize::cli {
namespace {

using namespace std::chrono_literals;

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

// A list that is given twice has the items of both.
template <typename Item>
Handler into_list(std::vector<Item>& items, std::vector<Item> (*parse)(std::string_view)) {
    return [&items, parse](const std::string& text) {
        const auto more = parse(text);
        items.insert(items.end(), more.begin(), more.end());
    };
}

template <typename Name>
void add_cgroup(CLI::App& command, const std::string& names, const std::string& help, Name& name) {
    const bool positional = !names.starts_with('-');
    add_value(command, names, positional ? "" : "CGROUP", help, [&name](const std::string& text) {
        name = text;
    })->required(positional);
}

CLI::Option* repeatable(CLI::Option* option) {
    return option->trigger_on_parse();
}

void add_ends(CLI::App& command, EndsFilter& ends) {
    repeatable(add_value(command, "--port", "PORT", "Only this port or range, at either end",
                         into_list(ends.ports, parse_ports)));
    repeatable(add_value(command, "--peer", "PREFIX", "Only peers with this address or prefix",
                         into_list(ends.peers, parse_prefixes)));
}

void add_filter(CLI::App& command, SocketFilter& filter) {
    add_cgroup(command, "-c,--cgroup", filter_help, filter.cgroup);
    command.add_flag("-m,--managed", filter.managed_only, "Only managed or observed connections");
    add_ends(command, filter.ends);
}

void add_setting(CLI::App& command, const Setting& setting, Settings& settings) {
    const std::string name(setting.option);
    const std::string help(setting.help);
    const Handler set = [&](const std::string& text) { setting.parse(settings, text); };
    const Handler extend = [&setting, &settings](const std::string& text) {
        const auto earlier = setting.show(settings);
        setting.parse(settings, text);
        if (earlier != setting.show({}))
            setting.parse(settings, earlier + ',' + text);
    };
    switch (setting.kind) {
    case Setting::Kind::flag:
        command.add_flag_callback(
            name, [set] { set("true"); }, help);
        break;
    case Setting::Kind::list:
        repeatable(add_value(command, name, "LIST", help, extend));
        break;
    case Setting::Kind::percent:
        add_value(command, name, "N", help, set);
        break;
    default:
        add_value(command, name, setting.kind == Setting::Kind::size ? "SIZE" : "NAME", help, set);
    }
}

void fit_to_engine_at_end(CLI::App& command, Settings& settings) {
    command.final_callback([&command, &settings] {
        std::set<std::string> given;
        for (const auto& setting : all_settings())
            if (command.count(std::string(setting.option)) > 0)
                given.emplace(setting.key);
        fit_to_engine(settings, given);
    });
}

void declare(CLI::App& command, AssessOptions& options) {
    add_cgroup(command, "-c,--cgroup", filter_help, options.cgroup);
    add_value(command, "-d,--duration", "TIME", "How long to watch, from 1s up (default: 10s)",
              into_time(options.duration, 1s));
    add_value(command, "--save", "FILE", "Also save the result, for a later --compare",
              into_path(options.save));
    add_value(command, "--compare", "FILE",
              "Also show each service's figures beside the saved ones", into_path(options.compare));
    add_value(command, "-o,--output", "FILE", "Also write an HTML page with plots",
              into_path(options.output));
}

void declare(CLI::App& command, TrialOptions& options) {
    add_cgroup(command, "CGROUP", cgroup_help, options.cgroup);
    add_value(command, "-d,--duration", "TIME", "How long, from 1s up (default: 60s)",
              into_time(options.duration, 1s));
    add_value(command, "-o,--output", "FILE", "Also write an HTML page with plots",
              into_path(options.output));
    for (const auto& setting : all_settings()) {
        if (setting.kind != Setting::Kind::percent) {
            add_setting(command, setting, options.settings);
            continue;
        }
        add_value(command, std::string(setting.option), "N",
                  "Size this percentage of the connections (default: 50)",
                  [&settings = options.settings, &setting](const std::string& text) {
                      setting.parse(settings, text);
                      if (settings.sample % TCP_AUTOSIZE_LOTS == 0)
                          throw BadValue("'{}' leaves one group empty; choose from 1 to 99", text);
                  });
    }
    fit_to_engine_at_end(command, options.settings);
}

void declare(CLI::App& command, StatusOptions& options) {
    add_cgroup(command, "-c,--cgroup", filter_help, options.cgroup);
    command.add_flag("-a,--all", options.all, "Every rule in full, however many there are");
}

void declare(CLI::App& command, EnableOptions& options) {
    add_cgroup(command, "CGROUP", cgroup_help, options.cgroup);
    for (const auto& setting : all_settings())
        add_setting(command, setting, options.settings);
    fit_to_engine_at_end(command, options.settings);
}

void declare(CLI::App& command, DisableOptions& options) {
    add_cgroup(command, "CGROUP", cgroup_help, options.cgroup);
}

void declare(CLI::App& command, ResumeOptions& options) {
    add_cgroup(command, "CGROUP", cgroup_help, options.cgroup);
}

void declare(CLI::App& /*command*/, ResetOptions& /*options*/) {}

void declare(CLI::App& /*command*/, DoctorOptions& /*options*/) {}

void declare(CLI::App& command, SocketsOptions& options) {
    add_filter(command, options.filter);
}

void declare(CLI::App& command, TopOptions& options) {
    add_filter(command, options.filter);
    add_value(command, "-s,--sort", "KEY", "By rate (default), queued or buffer",
              [&options](const std::string& text) { options.order = parse_order(text); });
    add_value(command, "-i,--interval", "TIME", "Between frames (default: 1s)",
              into_time(options.interval));
    add_value(command, "-n,--count", "N", "Print this many frames and stop",
              into_count(options.count));
    add_value(command, "--limit", "N", "At most this many connections in a frame",
              into_count(options.limit));
}

void declare(CLI::App& command, RecordOptions& options) {
    add_filter(command, options.filter);
    add_value(command, "-o,--output", "FILE",
              "Where to write; '-' is standard output (default:\n"
              "tcp-autosize-DATE-TIME.html, or '-' with --json)",
              into_path(options.output));
    add_value(command, "-d,--duration", "TIME", "How long, such as 90s or 5m (default: 10s)",
              into_time(options.duration));
    add_value(command, "-i,--interval", "TIME", "Between samples (default: 100ms)",
              into_time(options.interval));
    add_value(command, "--limit", "N", "Keep the N busiest connections; 0 is all (default: 20)",
              into_count(options.limit));
}

void declare(CLI::App& command, HistoryOptions& options) {
    add_value(command, "--since", "TIME", "Only the last 90s, 1h or the like (default: all)",
              [&options](const std::string& text) { options.since = parse_duration(text); });
    add_ends(command, options.ends);
}

void declare(CLI::App& command, EventsOptions& options) {
    add_value(command, "-n,--count", "N", "Stop after this many", into_count(options.count));
}

void declare(CLI::App& command, PolicyOptions& options) {
    using enum PolicyOptions::Action;
    command.require_subcommand(0, 1);
    const auto add_action = [&](PolicyOptions::Action action, const char* name,
                                const char* summary) {
        auto* added = command.add_subcommand(name, summary);
        added->preparse_callback([&options, action](std::size_t) { options.action = action; });
        return added;
    };
    const Handler set = [&options](const std::string& text) { options.subject = text; };
    add_action(list, "list", "Show each policy, and the rules that name it");
    add_value(*add_action(load, "load", "Load a policy from a BPF object"), "FILE", "",
              "As compiled by clang, such as mine.bpf.o", set)
        ->required();
    add_value(*add_action(unload, "unload", "Unload one; its rules move to auto"), "NAME", "",
              "As 'policy list' shows it", set)
        ->required();
}

class Parser {
public:
    Parser();
    CommandLine parse(int argc, char** argv);

private:
    template <typename Options>
    void add_command(const std::string& name, const std::string& summary,
                     const std::string& footer);
    void add_json(CLI::App& command);

    CLI::App app_{"Controls and shows the automatic sizing of TCP buffers.", "tcp-autosize"};
    std::list<Command> commands_;
    const Command* chosen_ = nullptr;
    bool json_ = false;
    bool all_ = false;
};

Parser::Parser() {
    app_.footer(overview_footer);
    app_.require_subcommand(0, 1);
    app_.get_formatter()->column_width(26);
    app_.get_formatter()->label("SUBCOMMAND", "COMMAND");
    app_.group("Commands");
    add_json(app_);
    app_.add_flag("-a,--all", all_, "In the status, every rule in full");

    add_command<AssessOptions>("assess", "Show what the module would gain here; needs no module",
                               assess_footer);
    add_command<TrialOptions>("trial", "Try a rule on a part of a cgroup's connections",
                              trial_footer);
    add_command<StatusOptions>("status", "Show the rules, and whether they hold anything back",
                               status_footer);
    add_command<EnableOptions>("enable", "Put a cgroup's connections under a rule", enable_footer);
    add_command<DisableOptions>(
        "disable", "Delete a cgroup's rule",
        "Its connections go to the nearest rule above, or back to the kernel.");
    add_command<ResumeOptions>("resume", "Lift the guard's suspension of a cgroup's rule",
                               "The guard goes on watching the rule, and may suspend it again.");
    add_command<ResetOptions>(
        "reset", "Delete every cgroup's rule, and unload all BPF",
        "After it the module can be removed.  Stop tcp-autosized first.  The host's rule\n"
        "stays as the sysctls set it.");
    add_command<SocketsOptions>("sockets", "List connections with their sizes and the reasons",
                                sockets_footer);
    add_command<TopOptions>("top", "Watch the busiest connections live", top_footer);
    add_command<RecordOptions>("record", "Plot connections over time in an HTML page",
                               record_footer);
    add_command<HistoryOptions>("history", "List what the module has done to connections",
                                history_footer);
    add_command<EventsOptions>("events", "Print the module's events as they happen", events_footer);
    add_command<PolicyOptions>("policy", "List policies; load or unload one in BPF", policy_footer);
    add_command<DoctorOptions>(
        "doctor", "Check that this host can build and load the module",
        "Each problem comes with its fix.  The exit status is 1 if a check fails.");
}

void Parser::add_json(CLI::App& command) {
    command.add_flag_callback(
        "--json", [this] { json_ = true; }, "Print JSON");
}

template <typename Options>
void Parser::add_command(const std::string& name, const std::string& summary,
                         const std::string& footer) {
    auto& options = commands_.emplace_back(Options{});
    auto& command = *app_.add_subcommand(name, summary);
    command.footer(footer);
    command.preparse_callback([this, &options](std::size_t) { chosen_ = &options; });
    add_json(command);
    declare(command, std::get<Options>(options));
    for (auto* action : command.get_subcommands({}))
        add_json(*action);
}

CommandLine Parser::parse(int argc, char** argv) {
    parse_arguments(app_, argc, argv);
    CommandLine line{chosen_ ? *chosen_ : StatusOptions{}, json_};
    if (auto* status = std::get_if<StatusOptions>(&line.command))
        status->all = status->all || all_;
    else if (all_)
        throw BadValue("--all belongs to the status; see 'tcp-autosize --help'");
    return line;
}

} // namespace

CommandLine parse_options(int argc, char** argv) {
    return Parser().parse(argc, argv);
}

} // namespace autosize::cli
