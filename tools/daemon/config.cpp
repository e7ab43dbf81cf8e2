// SPDX-License-Identifier: GPL-2.0
#include "daemon/config.h"

#include <algorithm>
#include <filesystem>
#include <set>

#include <toml++/toml.h>

#include "base/error.h"
#include "base/file.h"
#include "base/text.h"
#include "daemon/address.h"
#include "daemon/encoding.h"

namespace autosize::daemon {
namespace {

constexpr Bytes largest_file = mebibyte;
// toml++ recurses once for each part of a dotted key.  No key of ours has more than two.
constexpr std::size_t most_dots = 100;
constexpr std::size_t longest_quotation = 60;
constexpr Bytes least_history_size{64 << 10};

std::string text_of(const toml::node& node) {
    if (const auto* text = node.as_string())
        return text->get();
    if (const auto* number = node.as_integer())
        return std::to_string(number->get());
    if (const auto* number = node.as_floating_point())
        return fmt::format("{:#}", number->get());
    if (const auto* flag = node.as_boolean())
        return flag->get() ? "true" : "false";
    throw BadValue("it takes one value, such as a word or a size in quotes");
}

// One value, or a list of them, as the command line would have it.
std::string list_in(const toml::node& node) {
    const auto* list = node.as_array();
    if (list == nullptr)
        return text_of(node);
    std::vector<std::string> items;
    for (const auto& item : *list) {
        items.push_back(text_of(item));
        if (trim(items.back()).empty())
            throw BadValue("the list has an empty item");
    }
    return items.empty() ? "none" : join(items, ",");
}

// One name, or a list of them.
std::vector<std::string> names_in(const toml::node& node) {
    std::vector<std::string> names;
    const auto add = [&names](const toml::node& name) {
        if (!name.is_string())
            throw BadValue("it takes a name in quotes, or a list of them");
        names.emplace_back(trim(text_of(name)));
    };
    if (const auto* list = node.as_array())
        std::for_each(list->begin(), list->end(), add);
    else
        add(node);
    return names;
}

bool sums_by_namespace(const std::string& text) {
    const auto word = lower_case(trim(text));
    if (word != "none" && word != "namespace")
        throw BadValue("'{}' is unknown; choose none or namespace", text);
    return word == "namespace";
}

// Gives the offset after the string that begins at the given one.
std::size_t skip_string(std::string_view text, std::size_t at) {
    const char quote = text[at];
    const std::string fence(3, quote);
    const bool has_lines = text.substr(at).starts_with(fence);
    for (at += has_lines ? fence.size() : 1; at < text.size(); ++at) {
        if (quote == '"' && text[at] == '\\')
            ++at;
        else if (has_lines && text.substr(at).starts_with(fence))
            return std::min(text.find_first_not_of(quote, at), text.size());
        else if (!has_lines && (text[at] == quote || text[at] == '\n'))
            return at + 1;
    }
    return text.size();
}

// The offset of a key that has too many parts, if there is one.  toml++ has no such limit.
std::optional<std::size_t> find_deep_key(std::string_view text) {
    std::size_t dots = 0;
    for (std::size_t at = 0; at < text.size();) {
        const char character = text[at];
        dots = character == '\n' ? 0 : dots + (character == '.' ? 1 : 0);
        if (dots > most_dots)
            return at;
        if (character == '"' || character == '\'')
            at = skip_string(text, at);
        else
            at = character == '#' ? std::min(text.find('\n', at), text.size()) : at + 1;
    }
    return std::nullopt;
}

// What is most likely wrong with a line that is not TOML.
std::string advice_for(std::string_view line) {
    const auto holds = [line](std::string_view part) { return line.find(part) != line.npos; };
    const auto value = holds("=") ? trim(line.substr(line.find('=') + 1)) : "";
    if (holds("\u201c") || holds("\u201d") || holds("\u2018") || holds("\u2019"))
        return "; replace the curly quotes with straight ones";
    if (line.starts_with("```"))
        return "; delete the Markdown fence that was pasted with the text";
    if (holds("\u00a0"))
        return "; replace the no-break spaces with plain ones";
    if (holds("\"") && holds("\\"))
        return "; put a name with a backslash in 'single quotes'";
    if (!value.empty() && value.find_first_of("\"'[{") != 0)
        return "; a value other than a plain number, true or false needs \"quotes\"";
    return "";
}

class FileReader {
public:
    FileReader(std::string path, const CgroupTree& cgroups, std::span<const Policy> policies,
               Config& config)
        : path_(std::move(path)), cgroups_(cgroups), policies_(policies), config_(config) {}

    void read();

private:
    struct Entry {
        std::string key; // in lower case, with _ for -
        const toml::node* value;
    };

    std::string place(const toml::node& node) const {
        return fmt::format("{}:{}", path_, node.source().begin.line);
    }
    template <typename Action>
    void interpret(const Entry& entry, Action action) const;
    // Interprets each entry of a table, which messages call by the given name.  Gives their keys.
    template <typename Action>
    std::set<std::string> interpret_each(const toml::table& table, std::string_view name,
                                         Action action) const;

    toml::table parse() const;
    static std::vector<Entry> entries_of(const toml::table& table);
    void read_section(const Entry& entry);
    void read_metrics(const toml::table& table);
    void read_history(const toml::table& table);
    void read_bpf(const toml::table& table);
    void add_policy_file(const toml::node& name);
    void read_containers(const toml::table& table);
    void read_container_key(const Entry& entry, ContainerConfig& containers) const;
    void read_rule(const toml::table& table);
    void read_setting(const Entry& entry, Settings& settings, std::string_view table,
                      std::vector<std::string> keys) const;
    void add_rule(const toml::node& glob, ConfigRule rule);

    std::string path_;
    const CgroupTree& cgroups_;
    std::span<const Policy> policies_;
    Config& config_;
};

// Runs the action, and says where its complaint belongs.
template <typename Action>
void FileReader::interpret(const Entry& entry, Action action) const {
    try {
        action();
    } catch (const BadValue& error) {
        throw Error("{}: {}: {}", place(*entry.value), entry.key, error.what());
    }
}

template <typename Action>
std::set<std::string> FileReader::interpret_each(const toml::table& table, std::string_view name,
                                                 Action action) const {
    std::set<std::string> seen;
    for (const auto& entry : entries_of(table))
        interpret(entry, [&] {
            if (!seen.insert(entry.key).second)
                throw BadValue("this {} sets it twice", name);
            action(entry);
        });
    return seen;
}

toml::table FileReader::parse() const {
    const auto text = decode_text(read_file(path_, largest_file), path_);
    if (const auto at = find_deep_key(text))
        throw Error("{}:{}: a key has more than {} parts", path_,
                    std::ranges::count(text.substr(0, *at), '\n') + 1, most_dots);
    std::vector<std::string_view> lines;
    for (std::size_t at = 0; at <= text.size(); at += lines.back().size() + 1)
        lines.push_back(std::string_view(text).substr(at, text.find('\n', at) - at));
    try {
        return toml::parse(text);
    } catch (const toml::parse_error& error) {
        const auto number = std::clamp<std::size_t>(error.source().begin.line, 1, lines.size());
        const auto line = trim(lines[number - 1]);
        throw Error("{}:{}: '{}' is not valid TOML ({}){}", path_, number,
                    clipped(line, longest_quotation), error.description(), advice_for(line));
    }
}

// In the order of the file, so that the first mistake is the one reported.
std::vector<FileReader::Entry> FileReader::entries_of(const toml::table& table) {
    std::vector<Entry> entries;
    for (const auto& [key, value] : table) {
        entries.push_back({lower_case(key.str()), &value});
        std::replace(entries.back().key.begin(), entries.back().key.end(), '-', '_');
    }
    std::sort(entries.begin(), entries.end(), [](const Entry& one, const Entry& other) {
        return one.value->source().begin < other.value->source().begin;
    });
    return entries;
}

void FileReader::read() {
    const auto root = parse();
    // [[rule]] and [[Rule]] are two arrays to TOML, whose tables must be put back in order.
    std::vector<const toml::table*> rules;
    std::vector<const toml::table*> containers;
    for (const auto& entry : entries_of(root)) {
        if (entry.key == "containers") {
            if (!entry.value->is_table())
                throw Error("{}: start this table with [containers], in single brackets",
                            place(*entry.value));
            containers.push_back(entry.value->as_table());
            continue;
        }
        if (entry.key != "rule") {
            read_section(entry);
            continue;
        }
        const auto* array = entry.value->as_array();
        if (array == nullptr || !(array->empty() || array->is_array_of_tables()))
            throw Error("{}: start each rule with [[rule]], in double brackets",
                        place(*entry.value));
        for (const auto& rule : *array)
            rules.push_back(rule.as_table());
    }
    std::sort(rules.begin(), rules.end(), [](const auto* one, const auto* other) {
        return one->source().begin < other->source().begin;
    });
    for (const auto* rule : rules)
        read_rule(*rule);
    for (const auto* table : containers)
        read_containers(*table);
    config_.files.push_back(path_);
}

void FileReader::read_section(const Entry& entry) {
    if (entry.key == "metrics" && entry.value->is_table())
        return read_metrics(*entry.value->as_table());
    if (entry.key == "history" && entry.value->is_table())
        return read_history(*entry.value->as_table());
    if (entry.key == "bpf" && entry.value->is_table())
        return read_bpf(*entry.value->as_table());
    if (entry.key == "host")
        throw Error("{}: the host's rule is set by sysctl; put net.tcp_autosize.enable=1 in a file "
                    "under /etc/sysctl.d",
                    place(*entry.value));
    throw Error("{}: '{}' does not belong here; every setting goes under [[rule]], [containers], "
                "[bpf], [history] or [metrics]",
                place(*entry.value), entry.key);
}

void FileReader::read_metrics(const toml::table& table) {
    bool enable = true;
    auto address = config_.metrics_address.value_or(std::string(default_listen_address));
    for (const auto& entry : entries_of(table)) {
        // This may be a rule's setting in the wrong place, so it spoils the whole config.
        if (entry.key != "enable" && entry.key != "listen" && entry.key != "sum_by")
            throw Error("{}: {}: [metrics] has no such key; choose enable, listen or sum_by",
                        place(*entry.value), entry.key);
        try {
            interpret(entry, [&] {
                if (entry.key == "enable")
                    enable = parse_flag(text_of(*entry.value));
                else if (entry.key == "sum_by")
                    config_.metrics_by_namespace = sums_by_namespace(text_of(*entry.value));
                else
                    address = parse_listen_address(text_of(*entry.value));
            });
        } catch (const Error& error) {
            config_.metrics_error = config_.metrics_error.value_or(error.what());
        }
    }
    config_.metrics_address = enable ? std::optional(address) : std::nullopt;
}

void FileReader::read_history(const toml::table& table) {
    bool enable = true;
    auto size = config_.history_size.value_or(default_history_size);
    interpret_each(table, "table", [&](const Entry& entry) {
        if (entry.key == "enable")
            enable = parse_flag(text_of(*entry.value));
        else if (entry.key == "size")
            size = parse_size(text_of(*entry.value));
        else
            throw BadValue("[history] has no such key; choose enable or size");
        if (size < least_history_size)
            throw BadValue("'{}' is too small; choose at least {}, or say enable = false",
                           text_of(*entry.value), exact_size(least_history_size));
    });
    config_.history_size = enable ? std::optional(size) : std::nullopt;
}

void FileReader::read_bpf(const toml::table& table) {
    for (const auto& entry : entries_of(table))
        interpret(entry, [&] {
            if (entry.key != "policies")
                throw BadValue("[bpf] has no such key; its only one is policies");
            if (!entry.value->is_array())
                return add_policy_file(*entry.value);
            for (const auto& name : *entry.value->as_array())
                add_policy_file(name);
        });
}

void FileReader::add_policy_file(const toml::node& name) {
    if (!name.is_string())
        throw BadValue("it takes a file's name in quotes, or a list of them");
    try {
        auto file = read_policy_file(std::filesystem::path(path_).parent_path() / text_of(name));
        for (const auto& other : config_.policy_files)
            if (other.policy.name == file.policy.name)
                throw Error("{} and {} both define '{}'", other.path, file.path, file.policy.name);
        config_.policy_files.push_back(std::move(file));
    } catch (const Error& error) {
        throw Error("{}: policies: {}", place(name), error.what());
    }
}

// A later table takes the place of an earlier one.
void FileReader::read_containers(const toml::table& table) {
    ContainerConfig containers{place(table)};
    bool enable = true;
    const auto given = interpret_each(table, "table", [&](const Entry& entry) {
        if (entry.key == "enable")
            enable = parse_flag(text_of(*entry.value));
        else
            read_container_key(entry, containers);
    });
    if (enable)
        interpret({"containers", &table}, [&] {
            fit_to_engine(containers.each, given);
            containers.check();
        });
    config_.containers = enable ? std::optional(containers) : std::nullopt;
}

void FileReader::read_container_key(const Entry& entry, ContainerConfig& containers) const {
    if (entry.key == "runtimes") {
        containers.runtimes.clear();
        for (const auto& name : names_in(*entry.value))
            containers.add_runtime(name);
    } else if (entry.key == "cgroups") {
        for (const auto& glob : names_in(*entry.value))
            containers.add_glob(cgroups_.compile(glob));
    } else if (entry.key == "labels") {
        containers.labels = parse_flag(text_of(*entry.value));
    } else if (entry.key == "allow_off") {
        containers.allow_off = parse_flag(text_of(*entry.value));
    } else if (entry.key == "total_send_budget" || entry.key == "total_recv_budget") {
        Settings shared{.budget = containers.total};
        read_setting({entry.key.substr(entry.key.find('_') + 1), entry.value}, shared, "", {});
        containers.total = shared.budget;
    } else {
        read_setting(entry, containers.each, "[containers]",
                     {"total_send_budget", "total_recv_budget", "runtimes", "cgroups", "labels",
                      "allow_off", "enable"});
    }
}

void FileReader::read_rule(const toml::table& table) {
    ConfigRule rule;
    const toml::node* globs = nullptr;
    const auto given = interpret_each(table, "rule", [&](const Entry& entry) {
        if (entry.key == "cgroup")
            globs = entry.value;
        else if (entry.key == "guard")
            rule.guard = parse_flag(text_of(*entry.value));
        else
            read_setting(entry, rule.settings, "a rule", {"cgroup", "guard"});
    });

    interpret({"engine", &table}, [&] { fit_to_engine(rule.settings, given); });

    const auto* list = globs ? globs->as_array() : nullptr;
    if (globs == nullptr || (list != nullptr && list->empty()))
        throw Error("{}: this rule names no cgroup; add a line such as cgroup = \"nginx.service\"",
                    place(table));
    if (list == nullptr)
        return add_rule(*globs, rule);
    for (const auto& glob : *list)
        add_rule(glob, rule);
}

// The keys are the table's others, for the complaint.
void FileReader::read_setting(const Entry& entry, Settings& settings, std::string_view table,
                              std::vector<std::string> keys) const {
    for (const auto& setting : all_settings()) {
        if (setting.key == entry.key) {
            setting.parse(settings,
                          (setting.kind == Setting::Kind::list ? list_in : text_of)(*entry.value));
            std::vector<Policy> policies(policies_.begin(), policies_.end());
            for (const auto& file : config_.policy_files)
                policies.push_back(file.policy);
            for (const auto way : directions)
                require_policy(settings.policy[way], way, policies);
            return;
        }
        keys.emplace_back(setting.key);
    }
    throw BadValue("{} has no such key; choose {}", table, one_of(keys));
}

void FileReader::add_rule(const toml::node& glob, ConfigRule rule) {
    if (config_.rules.size() == TCP_AUTOSIZE_RULES_MAX)
        throw Error("{}: there are more than {} rules; cover several cgroups with one glob, or "
                    "with a rule on their parent",
                    place(glob), TCP_AUTOSIZE_RULES_MAX);
    interpret({"cgroup", &glob}, [&] {
        if (!glob.is_string())
            throw BadValue("it takes a name in quotes, or a list of them");
        rule.origin = place(glob);
        rule.glob = trim(text_of(glob));
        rule.pattern = cgroups_.compile(rule.glob);
        config_.rules.push_back(std::move(rule));
    });
}

// Editors and package managers leave these behind, and nobody expects them to be read.
bool is_debris(const std::string& name) {
    return name.starts_with('.') || name.starts_with('#') || name.ends_with('~') ||
           name.find(".dpkg-") != std::string::npos;
}

bool has_suffix(const std::string& name) {
    return lower_case(name).ends_with(".toml");
}

void read_drop_ins(const std::string& folder, const CgroupTree& cgroups,
                   std::span<const Policy> loaded_policies, Config& config) {
    // To take a folder that cannot be read for an empty one would delete its rules.
    const auto names = list_directory(folder, Entries::all);
    if (!names)
        throw Error("cannot list {}: {}", folder, std::strerror(errno));
    for (const auto& name : *names) {
        const auto file = fmt::format("{}/{}", folder, name);
        if (is_debris(name))
            continue;
        if (has_suffix(name))
            FileReader(file, cgroups, loaded_policies, config).read();
        else
            config.warnings.push_back(file + " is ignored, because its name does not end in .toml");
    }
}

// These are allowed, but they are seldom what was meant.
void add_doubts(Config& config) {
    std::map<std::string, const ConfigRule*> by_pattern;
    for (const auto& rule : config.rules) {
        std::string pattern;
        for (const auto& step : rule.pattern.routes.front())
            pattern += '/' + step.name;
        const auto* earlier = std::exchange(by_pattern[pattern], &rule);
        if (earlier != nullptr && earlier->settings != rule.settings)
            config.warnings.push_back(
                fmt::format("{}: this rule for '{}' replaces the one at {} whole, and keeps none "
                            "of its settings",
                            rule.origin, rule.glob, earlier->origin));
    }
    if (!config.containers)
        return;
    for (const auto way : directions) {
        const auto each = config.containers->each.budget[way];
        const auto total = config.containers->total[way];
        if (total != Bytes{} && each > total)
            config.warnings.push_back(fmt::format(
                "{0}: {1}_budget {2} is above total_{1}_budget {3}, so no container can reach it",
                config.containers->origin, to_string(way), exact_size(each), exact_size(total)));
    }
}

} // namespace

bool Config::uses_bpf_engine() const {
    return (containers && containers->each.engine == Engine::bpf) ||
           std::ranges::any_of(
               rules, [](const ConfigRule& rule) { return rule.settings.engine == Engine::bpf; });
}

std::string drop_in_folder(const std::string& path) {
    return (has_suffix(path) ? path.substr(0, path.rfind('.')) : path) + ".d";
}

Config load_config(const std::string& path, const CgroupTree& cgroups,
                   std::span<const Policy> loaded_policies) {
    Config config;
    if (!exists(path) && errno == ENOENT)
        throw Error("{} does not exist; create it, even empty, or name another with --config",
                    path);
    FileReader(path, cgroups, loaded_policies, config).read();

    if (const auto folder = drop_in_folder(path); exists(folder))
        read_drop_ins(folder, cgroups, loaded_policies, config);
    add_doubts(config);
    return config;
}

} // namespace autosize::daemon
