// SPDX-License-Identifier: GPL-2.0
#include "host/memory.h"

#include <cstdlib>

#include <unistd.h>

#include "base/file.h"
#include "base/text.h"

namespace autosize {
namespace {

std::vector<std::string> line_opening_with(const std::string& path, std::string_view word) {
    for (const auto& line : split(try_read(path).value_or(""), '\n'))
        if (auto words = split(line, ' '); !words.empty() && words.front() == word)
            return words;
    return {};
}

std::uint64_t number_in(const std::string& text) {
    return std::strtoull(text.c_str(), nullptr, 10);
}

// From a file of lines such as "sock 4096".
std::uint64_t keyed_number(const std::string& path, std::string_view key) {
    const auto words = line_opening_with(path, key);
    return words.size() < 2 ? 0 : number_in(words[1]);
}

} // namespace

Bytes page_size() {
    return {static_cast<std::uint64_t>(::sysconf(_SC_PAGESIZE))};
}

Bytes installed_memory() {
    return page_size() * static_cast<std::uint64_t>(::sysconf(_SC_PHYS_PAGES));
}

// The columns are: protocol, size, sockets, memory, press.
TcpMemory read_tcp_memory() {
    const auto words = line_opening_with("/proc/net/protocols", "TCP");
    if (words.size() < 5)
        return {};
    return {page_size() * number_in(words[3]), words[4] == "yes"};
}

std::optional<CgroupMemory> read_cgroup_memory(const std::string& directory) {
    const auto limit = try_read(directory + "/memory.max").value_or("max");
    if (limit == "max")
        return std::nullopt;
    // The plain file of events also counts those at the limits of cgroups below.
    return CgroupMemory{.limit = {number_in(limit)},
                        .used = {number_in(try_read(directory + "/memory.current").value_or(""))},
                        .sockets = {keyed_number(directory + "/memory.stat", "sock")},
                        .limit_hits = keyed_number(directory + "/memory.events.local", "max"),
                        .sockets_throttled =
                            keyed_number(directory + "/memory.events", "sock_throttled")};
}

} // namespace autosize
