// SPDX-License-Identifier: GPL-2.0
#include "assess/symptoms.h"

#include <algorithm>

#include <fmt/core.h>

#include "assess/bpf_offer.h"
#include "base/text.h"

namespace autosize::assess {
namespace {

// More than one connection's buffers hold, so that a single paused reader is no finding.
constexpr Bytes least_stuck = mebibyte * 16;
// So many clients come and go too fast for 'auto', which lets each fill its buffer once.
constexpr std::size_t many_clients = 20;
// What is suggested for a ceiling: enough for some gigabits across a continent.
constexpr Bytes raised_ceiling = mebibyte * 64;

constexpr const char* reconnect = " Then reconnect: an open connection keeps its window scale.";

bool is_sending(const Symptom& symptom) {
    return symptom.way == Direction::send;
}

const char* buffer_name(const Symptom& symptom) {
    return is_sending(symptom) ? "send buffer" : "receive buffer";
}

// "The busiest sends 237 Mbit/s to 192.0.2.1:443, at an RTT of 100 ms."
std::string describe_example(const Cases& cases) {
    const auto& example = cases.busiest;
    return fmt::format("{} {} {} {} {}, at an RTT of {}.",
                       cases.connections == 1 ? "It" : "The busiest",
                       is_sending(example) ? "sends" : "receives", to_string(example.rate),
                       is_sending(example) ? "to" : "from", to_string(example.peer.endpoint()),
                       to_string(example.rtt));
}

std::string describe_speedup(const Symptom& example) {
    auto text = fmt::format("More speed. The path carries at least {}; how much more cannot be "
                            "seen until the limit is lifted.",
                            to_string(example.best_rate));
    if (is_sending(example) && example.window < example.buffer * 2)
        text += fmt::format(" The peer's window of {} is the next limit, so that end needs more "
                            "room too.",
                            rounded_size(example.window));
    return text;
}

class Explainer {
public:
    Explainer(const Observation& seen, const Service& service, bool squeezed);

    std::vector<Finding> findings() const;

private:
    bool is_open(Cause cause, Direction way) const;
    Remedy use_module(const std::string& advice) const { return {advice, enabling_.commands()}; }
    std::vector<const Stack*> stacks_of(const Cases& cases) const;
    std::vector<std::string> sysctls(const Cases& cases, const char* setting, const char* value,
                                     bool (*applies)(const Stack&)) const;
    Finding begin(Kind kind, const Cases& cases) const;
    Finding throttled(Kind kind, const Cases& cases, const std::string& holder,
                      const std::string& evidence) const;

    Finding ceiling(const Cases& cases) const;
    Finding app_size(const Cases& cases) const;
    Finding no_scale(const Cases& cases) const;
    Finding cookie(const Cases& cases) const;
    Finding small_scale(const Cases& cases) const;
    Finding syn_proxy(const Cases& cases) const;
    Finding path_queue(const Cases& cases) const;
    bool first_fills_dominate() const;
    Remedy try_lean() const;
    Finding first_fills() const;
    std::optional<Finding> standing_memory() const;

    const Observation& seen_;
    const Service& service_;
    bool squeezed_;
    bool is_storage_;
    Enabling enabling_;
    std::map<Tally::Key, Cases> cases_;
};

Explainer::Explainer(const Observation& seen, const Service& service, bool squeezed)
    : seen_(seen), service_(service), squeezed_(squeezed),
      is_storage_(seen.storage.contains(service.name)),
      enabling_(seen.rules_for(service.name), service.name) {
    for (const auto& [key, cases] : seen.services.at(service.name).cases()) {
        if (!is_open(key.first, key.second))
            continue;
        cases_.emplace(key, cases);
        if (key.first != Cause::syn_proxy)
            enabling_.need(key.second);
        else if (enabling_.raises_scale())
            enabling_.need_kernel_scale();
        if (key.first == Cause::app_size && !is_storage_)
            enabling_.need_override();
    }
}

// Whether it is a matter for us.  What the module has in hand, 'status' reports.
bool Explainer::is_open(Cause cause, Direction way) const {
    const bool by_bpf = way == Direction::send && is_sized_by_bpf(seen_, service_.name);
    switch (cause) {
    case Cause::app_size:
        // Under pressure the kernel grows no buffer, and each looks as if a program had set it.
        // So does one that the BPF engine has raised.
        return !squeezed_ && !by_bpf;
    case Cause::ceiling:
        return by_bpf ? seen_.bpf && seen_.bpf->needs_wmem_max : !enabling_.is_sized(way);
    case Cause::no_scale:
    case Cause::cookie:
    case Cause::small_scale:
        return true;
    case Cause::syn_proxy:
        // Without the module, a scale that differs from the kernel's has another cause.
        return !seen_.rules.empty();
    case Cause::path_queue:
        return way == Direction::send || (!is_storage_ && !enabling_.is_sized(way));
    default:
        return !is_storage_ && !enabling_.is_sized(way) && !by_bpf;
    }
}

std::vector<const Stack*> Explainer::stacks_of(const Cases& cases) const {
    std::vector<const Stack*> stacks;
    stacks.reserve(cases.stacks.size());
    for (const auto index : cases.stacks)
        stacks.push_back(&seen_.stacks.at(index).last);
    return stacks;
}

std::vector<std::string> Explainer::sysctls(const Cases& cases, const char* setting,
                                            const char* value,
                                            bool (*applies)(const Stack&)) const {
    std::vector<std::string> commands;
    for (const auto* stack : stacks_of(cases))
        if (applies(*stack))
            commands.push_back(stack->sysctl(setting, value));
    return commands;
}

Finding Explainer::begin(Kind kind, const Cases& cases) const {
    Finding finding{.kind = kind, .service = service_.name, .connections = cases.connections};
    for (const auto* stack : stacks_of(cases))
        finding.namespaces.push_back(stack->name);
    return finding;
}

Finding Explainer::throttled(Kind kind, const Cases& cases, const std::string& holder,
                             const std::string& evidence) const {
    const auto& example = cases.busiest;
    auto finding = begin(kind, cases);
    finding.way = example.way;
    finding.problem =
        fmt::format("{} holds back {}.", holder, counted(cases.connections, "connection"));
    finding.evidence = fmt::format("{} {}", describe_example(cases), evidence);
    finding.gain = describe_speedup(example);
    if (is_storage_)
        finding.gain += " The protocol gains only as far as it keeps requests in flight.";
    finding.rate = example.rate;
    finding.path_at_least = example.best_rate;
    finding.rtt = example.rtt;
    return finding;
}

Finding Explainer::ceiling(const Cases& cases) const {
    const auto& example = cases.busiest;
    auto finding = throttled(is_sending(example) ? Kind::send_ceiling : Kind::recv_ceiling, cases,
                             ceiling_name(example.way),
                             fmt::format("Its {} has stopped growing at {}. All of it is in use, "
                                         "and the path has room for more.",
                                         buffer_name(example), rounded_size(example.buffer)));
    finding.bpf_suffices = is_sending(example) && !is_storage_;
    Remedy raise;
    for (const auto* stack : stacks_of(cases)) {
        const auto& sizes = stack->sizes[example.way];
        const auto ceiling = std::clamp(sizes.ceiling * 4, raised_ceiling, mebibyte * 2047);
        raise.commands.push_back(stack->sysctl(
            fmt::format("ipv4.{}", ceiling_name(example.way)),
            fmt::format("{} {} {}", sizes.least.count, sizes.first.count, ceiling.count)));
        if (!is_sending(example) && !stack->grows_receivers)
            raise.commands.push_back(stack->sysctl("ipv4.tcp_moderate_rcvbuf", "1"));
    }
    finding.remedies = {
        use_module(fmt::format("{}{}",
                               is_storage_ ? "Let the host's rule raise its buffers."
                                           : "Let the module size this service's buffers.",
                               is_sending(example) ? "" : reconnect)),
        raise};
    return finding;
}

Finding Explainer::app_size(const Cases& cases) const {
    const auto& example = cases.busiest;
    const char* option = is_sending(example) ? "SO_SNDBUF" : "SO_RCVBUF";
    auto finding = throttled(
        Kind::app_buffer, cases,
        fmt::format("A {} size that the program set", buffer_name(example)),
        fmt::format(
            "Its {} of {} is all in use, and the path has room for more. The kernel would have "
            "grown it, had the program not set {}.",
            buffer_name(example), rounded_size(example.buffer), option));
    finding.remedies = {
        use_module(fmt::format("Let the module override the program's size.{}",
                               is_sending(example) ? "" : reconnect)),
        {fmt::format("Configure the program to leave {} alone. No sysctl overrides it.", option)}};
    if (is_storage_)
        finding.remedies = {{"The module respects this size, so remove it. For iSCSI, set "
                             "node.conn[0].tcp.window_size to 0 and log in again."}};
    return finding;
}

Finding Explainer::no_scale(const Cases& cases) const {
    const auto commands = sysctls(cases, "ipv4.tcp_window_scaling", "1",
                                  [](const Stack& stack) { return !stack.window_scaling; });
    auto finding = throttled(
        Kind::no_window_scale, cases, "A window without scaling",
        fmt::format("Its window cannot pass 64K, because {}.",
                    commands.empty()
                        ? "the peer, or a firewall on the way, refused window scaling. A server "
                          "that answers by SYN cookie does so if timestamps are off"
                        : "tcp_window_scaling is 0 here"));
    finding.sysctl_suffices = !commands.empty();
    finding.remedies = {{commands.empty()
                             ? "Turn window scaling on at the other end. The module cannot help."
                             : "A sysctl fixes this for new connections. The module cannot.",
                         commands}};
    return finding;
}

Finding Explainer::cookie(const Cases& cases) const {
    auto finding =
        throttled(Kind::no_window_scale, cases, "A window without scaling",
                  "Its window cannot pass 64K. This host has accepted connections by SYN "
                  "cookie, and without TCP timestamps a cookie loses the window scale.");
    const auto stamp = sysctls(cases, "ipv4.tcp_timestamps", "1",
                               [](const Stack& stack) { return !stack.timestamps; });
    const auto spare = sysctls(cases, "ipv4.tcp_syncookies", "1",
                               [](const Stack& stack) { return stack.always_cookies; });
    if (!stamp.empty())
        finding.remedies.push_back({"A sysctl fixes this for new connections from peers that send "
                                    "timestamps. The module cannot.",
                                    stamp});
    if (!spare.empty())
        finding.remedies.push_back(
            {"Use SYN cookies only when a listener's queue is full.", spare});
    else
        finding.remedies.push_back({"Cookies are sent when a listener's queue is full. Raise the "
                                    "program's listen backlog, and net.core.somaxconn with it."});
    finding.sysctl_suffices = !stamp.empty() || !spare.empty();
    return finding;
}

Finding Explainer::small_scale(const Cases& cases) const {
    auto finding = throttled(
        Kind::no_window_scale, cases, "A window scale that is too small",
        fmt::format("Its buffer has {}, but the scale of its handshake allows a window of only {}.",
                    rounded_size(cases.busiest.buffer), rounded_size(cases.busiest.window)));
    finding.remedies = {
        {"Reconnect. A new connection's scale follows from today's ceiling. Under a rule, "
         "a window above 64M needs a --max-buf of your own, and with --window-scale kernel "
         "the scale follows from tcp_rmem alone."}};
    return finding;
}

Finding Explainer::syn_proxy(const Cases& cases) const {
    const auto& example = cases.busiest;
    const unsigned factor = 1U << (example.scale - example.proxy_scale);
    auto finding = begin(Kind::syn_proxy, cases);
    finding.way = example.way;
    finding.problem = fmt::format("A SYN proxy on another machine may hold back {}.",
                                  counted(cases.connections, "connection"));
    finding.evidence = fmt::format(
        "{} Each round trip brings about 1/{} of its window of {}, though the reader keeps up. "
        "That "
        "happens if a proxy has told the peer a window scale of {}, while this end uses {}. A peer "
        "that paces itself at this rate looks the same.",
        describe_example(cases), factor, rounded_size(example.window), example.proxy_scale,
        example.scale);
    finding.gain = fmt::format("If there is such a proxy, up to {} times the speed at first, and "
                               "more as the window grows.",
                               factor);
    finding.rate = example.rate;
    finding.rtt = example.rtt;
    if (enabling_.raises_scale())
        finding.remedies = {
            use_module(fmt::format("Give the rule window_scale=kernel.{}", reconnect))};
    else
        finding.remedies = {{"Reconnect. New connections already get the kernel's window scale, as "
                             "under window_scale=kernel."}};
    return finding;
}

Finding Explainer::path_queue(const Cases& cases) const {
    const auto& example = cases.busiest;
    auto finding = begin(Kind::path_queue, cases);
    finding.way = example.way;
    finding.problem =
        fmt::format("{} {} a long queue in the path.",
                    counted(cases.connections, is_sending(example) ? "upload" : "download"),
                    cases.connections == 1 ? "keeps" : "keep");
    finding.evidence = fmt::format("{} Without the queue, the RTT is {}.", describe_example(cases),
                                   to_string(example.least_rtt));
    finding.rate = example.rate;
    finding.rtt = example.rtt;
    if (is_sending(example)) {
        finding.gain = fmt::format("Up to {} less delay for all that shares the path.",
                                   to_string(example.rtt - example.least_rtt));
        finding.remedies = {
            {"The module cannot shorten this queue from the sending end. BBR usually "
             "does, for new connections.",
             sysctls(cases, "ipv4.tcp_congestion_control", "bbr",
                     [](const Stack&) { return true; })},
            {"Run the module at the receiving end, or use a queue discipline such "
             "as cake at the bottleneck."}};
        return finding;
    }
    finding.expected_rtt = example.least_rtt + tolerated_delay(example.least_rtt);
    finding.gain = fmt::format("An RTT of about {} at the same speed, unless other hosts fill the "
                               "same queue.",
                               to_string(*finding.expected_rtt));
    finding.remedies = {use_module("Let the module limit the downloads' windows.")};
    return finding;
}

// Whether many senders hold much memory, and most of it not in a backlog that has lasted.
bool Explainer::first_fills_dominate() const {
    const auto& tally = seen_.services.at(service_.name);
    return tally.first_fills().connections >= many_clients && !enabling_.is_lean() &&
           spread_over(tally.first_fills().held, seen_.duration()) >=
               std::max(least_stuck, service_.queued / 4);
}

Remedy Explainer::try_lean() const {
    return {"Much of it is the first fill of many slow clients, which 'auto' allows as the kernel "
            "does. 'auto-lean' does not, but it can slow a program that writes in bursts, so try "
            "it on a part of them.",
            enabling_.trial_commands("--send auto-lean")};
}

Finding Explainer::first_fills() const {
    const auto& cases = seen_.services.at(service_.name).first_fills();
    auto finding = begin(Kind::standing_memory, cases);
    finding.queued = spread_over(cases.held, seen_.duration());
    finding.problem =
        fmt::format("{} of memory waits for slow readers, in {}.", rounded_size(*finding.queued),
                    counted(cases.connections, "connection"));
    finding.evidence = "The program fills each new connection's send buffer at once, and the peer "
                       "takes it slowly.";
    finding.gain = "Most of that would be freed; a trial shows how much, and at what cost.";
    finding.remedies = {try_lean()};
    return finding;
}

// Both directions make one finding, since one rule frees both.
std::optional<Finding> Explainer::standing_memory() const {
    Cases all;
    BothWays<Holding> held;
    Holding stopped = 0;
    for (const auto& [key, cases] : cases_) {
        if (key.first != Cause::slow_reader && key.first != Cause::stopped_reader &&
            key.first != Cause::long_transfer)
            continue;
        all.connections += cases.connections;
        all.spare += cases.spare;
        all.stacks.insert(cases.stacks.begin(), cases.stacks.end());
        held[key.second] += cases.held;
        stopped += key.first == Cause::stopped_reader ? cases.held : 0;
    }
    const auto mean = [this](Holding holding) { return spread_over(holding, seen_.duration()); };
    const Bytes freed = mean(all.spare);
    const Bytes stuck = mean(stopped);
    const bool saves = freed >= std::max(least_saving, service_.queued / 10);
    const bool hoards = stuck >= std::max(least_stuck, service_.queued / 10);
    if (!saves && !hoards)
        return !is_storage_ && first_fills_dominate() ? std::optional(first_fills()) : std::nullopt;

    const bool transfers = cases_.contains({Cause::long_transfer, Direction::send});
    auto finding = begin(Kind::standing_memory, all);
    finding.queued = mean(held.send + held.recv);
    finding.freed = freed;
    finding.bpf_suffices = saves && held.recv < held.send / 10;
    finding.problem =
        fmt::format("{} of memory waits for slow readers{}, in {}.", rounded_size(*finding.queued),
                    transfers ? " or full paths" : "", counted(all.connections, "connection"));
    std::vector<std::string> parts;
    if (held.send > 0)
        parts.push_back(rounded_size(mean(held.send)) +
                        " waited to be sent to peers that took it slowly");
    if (held.recv > 0)
        parts.push_back(rounded_size(mean(held.recv)) + " waited for the program to read it");
    finding.evidence = fmt::format("For most of the time, {}.", join(parts, ", and "));
    parts.clear();
    if (saves)
        parts.push_back(
            fmt::format("About {} would be freed, at the same speed.", rounded_size(freed)));
    if (saves && held.recv > 0)
        parts.emplace_back("A receive queue shrinks by a twelfth of what the program reads.");
    if (saves && transfers)
        parts.emplace_back("Behind a full path, a buffer shrinks only after its transfer has run "
                           "for a while under the rule.");
    if (hoards)
        parts.push_back(fmt::format("{} is behind readers that have stopped, and stays until they "
                                    "read or close. A budget would bound that in future.",
                                    rounded_size(stuck)));
    finding.gain = join(parts, " ");
    finding.remedies = {use_module(
        saves
            ? "Let the module shrink these buffers. A lower ceiling would slow other connections."
            : "Give the service a rule. Add --send-budget and --recv-budget to choose the bound.")};
    if (first_fills_dominate())
        finding.remedies.push_back(try_lean());
    return finding;
}

std::vector<Finding> Explainer::findings() const {
    static const std::map<Cause, Finding (Explainer::*)(const Cases&) const> explanations{
        {Cause::ceiling, &Explainer::ceiling},         {Cause::app_size, &Explainer::app_size},
        {Cause::no_scale, &Explainer::no_scale},       {Cause::cookie, &Explainer::cookie},
        {Cause::small_scale, &Explainer::small_scale}, {Cause::syn_proxy, &Explainer::syn_proxy},
        {Cause::path_queue, &Explainer::path_queue}};
    std::vector<Finding> findings;
    for (const auto& [key, cases] : cases_)
        if (const auto found = explanations.find(key.first); found != explanations.end())
            findings.push_back((this->*found->second)(cases));
    if (auto finding = standing_memory())
        findings.push_back(std::move(*finding));
    return findings;
}

} // namespace

std::vector<Finding> explain_symptoms(const Observation& seen, const Service& service,
                                      bool squeezed) {
    return Explainer(seen, service, squeezed).findings();
}

} // namespace autosize::assess
