// SPDX-License-Identifier: GPL-2.0
#include "assess/stack.h"

#include <algorithm>
#include <bit>
#include <map>
#include <sstream>

#include "base/file.h"
#include "base/text.h"
#include "host/memory.h"

namespace autosize::assess {
namespace {

const std::string ipv4_settings = "/proc/sys/net/ipv4/";
constexpr unsigned largest_scale = 14;

std::uint64_t read_setting(const char* name) {
    return std::stoull(read_text(ipv4_settings + name));
}

BufferSizes parse_sizes(const std::string& text) {
    BufferSizes sizes;
    std::istringstream(text) >> sizes.least.count >> sizes.first.count >> sizes.ceiling.count;
    return sizes;
}

// The file opens with a line of TCP's names, and a line of their values.
Stack::Counts read_counts() {
    std::istringstream file(read_text("/proc/thread-self/net/netstat"));
    std::string header;
    std::string word;
    std::getline(file, header);
    std::map<std::string, std::uint64_t> values;
    for (const auto& name : split(header, ' '))
        if (file >> word)
            values[name] = std::strtoull(word.c_str(), nullptr, 10);
    return {.cookies_accepted = values["SyncookiesRecv"],
            .pressures = values["TCPMemoryPressures"],
            .drops = values["TCPRcvQDrop"] + values["TCPOFODrop"],
            .aborts = values["TCPAbortOnMemory"]};
}

} // namespace

std::string Stack::sysctl(std::string_view setting, std::string_view value) const {
    return fmt::format("sudo {}sysctl net.{}={}",
                       path.empty() ? "" : fmt::format("nsenter --net={} ", shell_word(path)),
                       setting, shell_word(value));
}

// As in tcp_select_initial_window(): the least scale that lets 16 bits hold the larger ceiling.
unsigned Stack::kernel_scale() const {
    const Bytes space = std::max(sizes.recv.ceiling, largest_app_buffer);
    return std::min(static_cast<unsigned>(std::bit_width(space.count >> 16)), largest_scale);
}

Stack read_stack() {
    Stack stack{.unsent_limit = {read_setting("tcp_notsent_lowat")},
                .grows_receivers = read_setting("tcp_moderate_rcvbuf") != 0,
                .window_scaling = read_setting("tcp_window_scaling") != 0,
                .timestamps = read_setting("tcp_timestamps") != 0,
                .always_cookies = try_read(ipv4_settings + "tcp_syncookies") == "2",
                .counts = read_counts()};
    for (const auto way : directions)
        stack.sizes[way] = parse_sizes(read_text(ipv4_settings + ceiling_name(way)));
    if (const auto pages = try_read(ipv4_settings + "tcp_mem"))
        stack.pressure_threshold = page_size() * parse_sizes(*pages).first.count;
    if (const auto size = try_read("/proc/sys/net/core/rmem_max"))
        stack.largest_app_buffer = {std::stoull(*size)};
    return stack;
}

const char* ceiling_name(Direction way) {
    return way == Direction::send ? "tcp_wmem" : "tcp_rmem";
}

} // namespace autosize::assess
