// SPDX-License-Identifier: GPL-2.0
#include "kernel/settings.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"

namespace autosize {
namespace {

using Names = std::span<const std::string_view>;

// In the order of their numbers.
constexpr std::array<std::string_view, 2> direction_names{"send", "recv"};
constexpr std::array<std::string_view, 3> share_names{"maxmin", "rr", "pq"};
constexpr std::array<std::string_view, 3> app_buffers_names{"respect", "ceiling", "override"};
constexpr std::array<std::string_view, 2> send_hook_names{"packet", "congestion"};
constexpr std::array<std::string_view, 2> window_scale_names{"auto", "kernel"};
constexpr std::array<std::string_view, 2> engine_names{"module", "bpf"};

template <typename Enum>
std::string name_of(Enum value, Names names) {
    const auto number = static_cast<std::size_t>(value);
    return number < names.size() ? std::string(names[number]) : fmt::format("unknown-{}", number);
}

template <typename Enum>
Enum parse_name(std::string_view text, Names names) {
    const auto found = std::find(names.begin(), names.end(), lower_case(trim(text)));
    if (found == names.end())
        throw BadValue("'{}' is unknown; choose {}", text, one_of({names.begin(), names.end()}));
    return static_cast<Enum>(found - names.begin());
}

Bytes parse_size_between(std::string_view text, Bytes least, Bytes most) {
    const Bytes size = parse_size(text);
    if (size < least || size > most)
        throw BadValue("'{}' is out of range; choose from {} to {}", text, exact_size(least),
                       exact_size(most));
    return size;
}

template <Direction way>
void parse_policy(Settings& settings, std::string_view text) {
    auto name = lower_case(trim(text));
    if (name.empty() || name.size() >= TCP_AUTOSIZE_NAME_LEN)
        throw BadValue("'{}' is not a policy's name, which has 1 to {} characters", text,
                       TCP_AUTOSIZE_NAME_LEN - 1);
    settings.policy[way] = std::move(name);
}

template <Direction way>
std::string show_policy(const Settings& settings) {
    return settings.policy[way];
}

template <Direction way>
void parse_budget(Settings& settings, std::string_view text) {
    const bool derived = lower_case(trim(text)) == "auto" || parse_size(text) == Bytes{};
    settings.budget[way] =
        derived ? Bytes{}
                : parse_size_between(text, {TCP_AUTOSIZE_BUDGET_MIN}, {TCP_AUTOSIZE_BUDGET_MAX});
}

template <Direction way>
std::string show_budget(const Settings& settings) {
    return settings.budget[way] == Bytes{} ? "auto" : exact_size(settings.budget[way]);
}

void parse_sample(Settings& settings, std::string_view text) {
    const auto word = trim(text);
    const auto number =
        whole_number(trim(word.substr(0, word.size() - (word.ends_with('%') ? 1 : 0))), 100);
    if (!number)
        throw BadValue("'{}' is not a percentage; write a whole number from 0 to 100", text);
    settings.sample = *number;
}

template <typename Item>
std::vector<Item> within_limit(std::vector<Item> items) {
    if (items.size() > TCP_AUTOSIZE_SKIPS_MAX)
        throw BadValue("there are {}, and a rule takes at most {}; join some into a range or a "
                       "shorter prefix",
                       items.size(), TCP_AUTOSIZE_SKIPS_MAX);
    return items;
}

template <typename Item>
std::string show_list(const std::vector<Item>& items) {
    return items.empty() ? "none" : join(to_strings(items), ",");
}

using enum Setting::Kind;

constexpr std::array<Setting, 15> settings_table{{
    {"send_policy", "--send", name, "Send policy: auto (default), auto-lean, psc, los or off",
     parse_policy<Direction::send>, show_policy<Direction::send>},
    {"recv_policy", "--recv", name,
     "Receive policy: auto (default), auto-lean, drs, sobas, max or off",
     parse_policy<Direction::recv>, show_policy<Direction::recv>},
    {"share", "--share", name, "How a budget is shared: maxmin (default), rr or pq",
     [](Settings& to, std::string_view text) { to.share = parse_name<Share>(text, share_names); },
     [](const Settings& from) { return to_string(from.share); }},
    {"send_budget", "--send-budget", size, "Memory for all its send buffers (default: auto)",
     parse_budget<Direction::send>, show_budget<Direction::send>},
    {"recv_budget", "--recv-budget", size, "Memory for all its receive buffers (default: auto)",
     parse_budget<Direction::recv>, show_budget<Direction::recv>},
    {"max_buf", "--max-buf", size, "One buffer's ceiling (default: 250000000)",
     [](Settings& to, std::string_view text) {
         to.max_buf =
             parse_size_between(text, {TCP_AUTOSIZE_MAX_BUF_MIN}, {TCP_AUTOSIZE_MAX_BUF_MAX});
     },
     [](const Settings& from) { return exact_size(from.max_buf); }},
    {"app_buffers", "--app-buffers", name,
     "What an application's SO_SNDBUF or SO_RCVBUF means:\n"
     "respect (default), ceiling or override",
     [](Settings& to, std::string_view text) {
         to.app_buffers = parse_name<AppBuffers>(text, app_buffers_names);
     },
     [](const Settings& from) { return to_string(from.app_buffers); }},
    {"observe", "--observe", flag, "Decide and report, but change no socket",
     [](Settings& to, std::string_view text) { to.observe = parse_flag(text); },
     [](const Settings& from) { return std::string(from.observe ? "true" : "false"); }},
    {"send_hook", "--send-hook", name,
     "What drives send sizing: packet (default), or congestion,\n"
     "which is cheaper but sizes only connections that use CUBIC",
     [](Settings& to, std::string_view text) {
         to.send_hook = parse_name<SendHook>(text, send_hook_names);
     },
     [](const Settings& from) { return to_string(from.send_hook); }},
    {"window_scale", "--window-scale", name,
     "The window scale of new connections: auto (default), or\n"
     "kernel, which never raises it; use that behind a SYN proxy",
     [](Settings& to, std::string_view text) {
         to.window_scale = parse_name<WindowScale>(text, window_scale_names);
     },
     [](const Settings& from) { return to_string(from.window_scale); }},
    {"sample", "--sample", percent,
     "Size this percentage of the connections (default: 100);\n"
     "the kernel keeps the others, as a control group",
     parse_sample, [](const Settings& from) { return std::to_string(from.sample); }},
    {"skip_ports", "--skip-port", list,
     "Leave alone connections with this port or range at either\nend; may be repeated",
     [](Settings& to, std::string_view text) { to.skip_ports = within_limit(parse_ports(text)); },
     [](const Settings& from) { return show_list(from.skip_ports); }},
    {"skip_peers", "--skip-peer", list,
     "Leave alone connections to this address or prefix; may be\nrepeated",
     [](Settings& to, std::string_view text) {
         to.skip_peers = within_limit(parse_prefixes(text));
     },
     [](const Settings& from) { return show_list(from.skip_peers); }},
    {"loopback", "--loopback", flag, "Cut standing backlogs on loopback connections too",
     [](Settings& to, std::string_view text) { to.loopback = parse_flag(text); },
     [](const Settings& from) { return std::string(from.loopback ? "true" : "false"); }},
    {"engine", "--engine", name,
     "What sizes the buffers: module (default), or bpf, which\n"
     "needs no module but sizes only senders",
     [](Settings& to, std::string_view text) {
         to.engine = parse_name<Engine>(text, engine_names);
     },
     [](const Settings& from) { return to_string(from.engine); }},
}};

} // namespace

std::string to_string(Direction direction) {
    return name_of(direction, direction_names);
}

std::string to_string(Engine engine) {
    return name_of(engine, engine_names);
}

std::string to_string(Share share) {
    return name_of(share, share_names);
}

std::string to_string(AppBuffers meaning) {
    return name_of(meaning, app_buffers_names);
}

std::string to_string(SendHook hook) {
    return name_of(hook, send_hook_names);
}

std::string to_string(WindowScale scale) {
    return name_of(scale, window_scale_names);
}

Settings kept_in_fleet(Settings settings) {
    settings.stay_in_fleet = settings.engine == Engine::module &&
                             (settings.policy.send == "off" || settings.policy.recv == "off");
    return settings;
}

std::span<const Setting> all_settings() {
    return settings_table;
}

void fit_to_engine(Settings& settings, const std::set<std::string>& given) {
    if (settings.engine == Engine::bpf && !given.contains("recv_policy"))
        settings.policy.recv = "off";
    if (settings.engine == Engine::bpf && !given.contains("app_buffers"))
        settings.app_buffers = AppBuffers::respect;
    require_engine_honours(settings);
}

void require_engine_honours(const Settings& settings) {
    const Settings honoured{.policy = {settings.policy.send == "off" ? "off" : "auto", "off"},
                            .window_scale = settings.window_scale,
                            .sample = settings.sample,
                            .skip_ports = settings.skip_ports,
                            .skip_peers = settings.skip_peers,
                            .engine = Engine::bpf};
    for (const auto& setting : all_settings())
        if (settings.engine == Engine::bpf && setting.show(settings) != setting.show(honoured))
            throw BadValue(
                "the BPF engine cannot honour {} {} ({}), because it only sizes senders, "
                "with auto and within net.core.wmem_max; leave that out, or use the "
                "module",
                setting.key, setting.show(settings), setting.option);
}

std::vector<std::string> differences(const Settings& before, const Settings& after) {
    std::vector<std::string> result;
    for (const auto& setting : all_settings())
        if (setting.show(before) != setting.show(after))
            result.push_back(
                fmt::format("{} {} -> {}", setting.key, setting.show(before), setting.show(after)));
    // It matters only to a budget that is named.
    if (before.at_most != after.at_most && after.budget != BothWays<Bytes>{})
        result.emplace_back(after.at_most ? "memory.max may lower the budgets"
                                          : "memory.max no longer lowers the budgets");
    // It follows from the policies, so it is news only if they stay the same.
    if (before.stay_in_fleet != after.stay_in_fleet && before.policy == after.policy)
        result.emplace_back(after.stay_in_fleet ? "within the totals of containers"
                                                : "outside the totals of containers");
    if (before.patterns != after.patterns)
        result.emplace_back("other cgroups");
    return result;
}

std::vector<std::string> non_defaults(const Settings& settings) {
    std::vector<std::string> result;
    for (const auto& setting : all_settings())
        if (setting.show(settings) != setting.show({}))
            result.push_back(fmt::format("{} {}", setting.key, setting.show(settings)));
    return result;
}

bool parse_flag(std::string_view text) {
    const auto word = lower_case(trim(text));
    if (word == "true" || word == "yes" || word == "on" || word == "1")
        return true;
    if (word == "false" || word == "no" || word == "off" || word == "0")
        return false;
    throw BadValue("'{}' is neither true nor false", text);
}

void require_policy(const std::string& name, Direction direction, std::span<const Policy> loaded) {
    using Choices = std::vector<std::string>;
    const bool sending = direction == Direction::send;
    auto choices = sending ? Choices{"auto", "auto-lean", "psc", "los", "off"}
                           : Choices{"auto", "auto-lean", "drs", "sobas", "max", "off"};
    const auto offered = [&choices](const std::string& wanted) {
        return std::find(choices.begin(), choices.end(), wanted) != choices.end();
    };
    for (const auto& policy : loaded)
        if (policy.sizes[direction] && !offered(policy.name))
            choices.push_back(policy.name);
    if (!offered(name))
        throw BadValue("'{}' is not a {} policy; choose {}", name, sending ? "send" : "receive",
                       one_of(choices));
}

} // namespace autosize
