// SPDX-License-Identifier: GPL-2.0
// What a rule sets, and the one table by which flags and config keys are read and shown.
#pragma once

#include <array>
#include <cstdint>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/units.h"
#include "kernel/ends.h"
#include "tcp_autosize.h"

namespace autosize {

enum class Direction : std::uint32_t { send = TCP_AUTOSIZE_SEND, recv = TCP_AUTOSIZE_RECV };

inline constexpr std::array directions{Direction::send, Direction::recv};

template <typename Value>
struct BothWays {
    Value send{};
    Value recv{};

    Value& operator[](Direction way) { return way == Direction::send ? send : recv; }
    const Value& operator[](Direction way) const { return way == Direction::send ? send : recv; }
    bool operator==(const BothWays&) const = default;
};

// A newer module may report values that have no name here.
enum class Share : std::uint32_t {
    maxmin = TCP_AUTOSIZE_SHARE_MAXMIN,
    rr = TCP_AUTOSIZE_SHARE_RR,
    pq = TCP_AUTOSIZE_SHARE_PQ,
};

enum class AppBuffers : std::uint32_t {
    respect = TCP_AUTOSIZE_APP_RESPECT,
    ceiling = TCP_AUTOSIZE_APP_CEILING,
    override = TCP_AUTOSIZE_APP_OVERRIDE,
};

enum class SendHook : std::uint32_t {
    packet = TCP_AUTOSIZE_HOOK_PACKET,
    congestion = TCP_AUTOSIZE_HOOK_CONGESTION,
};

enum class WindowScale : std::uint32_t {
    automatic = TCP_AUTOSIZE_SCALE_AUTO,
    kernel = TCP_AUTOSIZE_SCALE_KERNEL,
};

// What carries a rule out.
enum class Engine { module, bpf };

std::string to_string(Direction direction);
std::string to_string(Engine engine);
std::string to_string(Share share);
std::string to_string(AppBuffers meaning);
std::string to_string(SendHook hook);
std::string to_string(WindowScale scale);

struct Settings {
    BothWays<std::string> policy{"auto", "auto"};
    Share share = Share::maxmin;
    BothWays<Bytes> budget{}; // zero has the module derive one
    Bytes max_buf{TCP_AUTOSIZE_MAX_BUF_DEFAULT};
    AppBuffers app_buffers = AppBuffers::respect;
    bool observe = false;
    SendHook send_hook = SendHook::packet;
    WindowScale window_scale = WindowScale::automatic;
    // No flag or key sets these two; the daemon does, for containers.
    bool at_most = false;   // a budget that is named only lowers the derived one
    std::string patterns{}; // of the fleet's members, one a line
    // The totals of containers bind a direction even if its policy is off.
    bool stay_in_fleet = false;

    unsigned sample = TCP_AUTOSIZE_LOTS; // the percentage of connections that are sized
    unsigned lot_offset = 0;             // only a trial sets it
    std::vector<PortRange> skip_ports{};
    std::vector<Prefix> skip_peers{};
    Engine engine = Engine::module;
    bool loopback = false;

    bool operator==(const Settings&) const = default;
};

// The settings for an administrator's own rule.  Unlike a label, it never frees a container from
// the totals.
Settings kept_in_fleet(Settings settings);

struct Setting {
    enum class Kind { name, size, flag, percent, list };

    std::string_view key; // as in the config and in JSON; but for lists, also a sysctl
    std::string_view option;
    Kind kind;
    std::string_view help;
    void (*parse)(Settings&, std::string_view); // throws BadValue
    std::string (*show)(const Settings&);
};

std::span<const Setting> all_settings();

// Gives the BPF engine its own defaults, for the keys that were not given.  Throws BadValue, with
// the key, for a setting that it cannot honour.
void fit_to_engine(Settings& settings, const std::set<std::string>& given);
void require_engine_honours(const Settings& settings);

// An entry for each setting that differs, such as "send_budget auto -> 64M".
std::vector<std::string> differences(const Settings& before, const Settings& after);

// An entry for each setting that is not at its default, such as "send_budget 64M".
std::vector<std::string> non_defaults(const Settings& settings);

// "true", "Yes", "on", "1" and their opposites.  Throws BadValue.
bool parse_flag(std::string_view text);

struct Policy {
    std::string name;
    BothWays<bool> sizes;
    bool bpf = false; // loaded, not built in
};

// Throws BadValue, with the choices, unless the policy is built in or among the loaded ones.
void require_policy(const std::string& name, Direction direction, std::span<const Policy> loaded);

} // namespace autosize
