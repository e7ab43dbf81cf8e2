// SPDX-License-Identifier: GPL-2.0
#include "engine/support.h"

#include <sstream>

#include "base/file.h"
#include "base/proc.h"

namespace autosize::engine {
namespace {

constexpr Bytes ample_wmem_max = mebibyte * 64;
constexpr Bytes usual_ceiling = mebibyte * 4;

} // namespace

std::optional<std::string> find_obstacle(const std::string& root) {
    if (running_series(root) < std::pair{5, 10})
        return "it needs Linux 5.10 or later";
    if (!exists(root + "/sys/kernel/btf/vmlinux"))
        return "it needs a kernel with CONFIG_DEBUG_INFO_BTF";
    return std::nullopt;
}

bool takes_over_connections(const std::string& root) {
    return running_series(root) >= std::pair{6, 12};
}

std::uint64_t read_first_number(const std::string& name, const std::string& root) {
    std::uint64_t number = 0;
    std::istringstream(try_read(fmt::format("{}/proc/sys/{}", root, name)).value_or("")) >> number;
    return number;
}

std::optional<std::string> wmem_max_limit(const std::string& root) {
    const Bytes wmem_max{read_first_number("net/core/wmem_max", root)};
    if (wmem_max >= ample_wmem_max)
        return std::nullopt;
    if (wmem_max * 2 <= usual_ceiling)
        return fmt::format("net.core.wmem_max is {}, so it saves memory but can raise no buffer",
                           rounded_size(wmem_max));
    return fmt::format("net.core.wmem_max is {}, so it can raise a buffer only to {}",
                       rounded_size(wmem_max), rounded_size(wmem_max * 2));
}

} // namespace autosize::engine
