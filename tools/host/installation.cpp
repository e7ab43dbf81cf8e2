// SPDX-License-Identifier: GPL-2.0
#include "host/installation.h"

#include <fmt/core.h>

#include "base/file.h"
#include "base/proc.h"
#include "base/text.h"
#include "core/release.h"
#include "host/module_file.h"

namespace autosize {
namespace {

constexpr const char* first_version = "0.1.0";
const std::vector<std::pair<int, int>> tested_older TAS_TESTED_OLDER;

std::string installed_path(const std::string& root, const std::string& release) {
    const auto modules = "/lib/modules/" + release;
    for (const auto& line : split(try_read(root + modules + "/modules.dep").value_or(""), '\n')) {
        const auto path = line.substr(0, line.find(':'));
        if (path.substr(path.rfind('/') + 1).starts_with("tcp_autosize.ko"))
            return fmt::format("{}/{}", modules, path);
    }
    return "";
}

std::optional<Installation::Build> read_build(const std::string& file) {
    auto fields = read_module_info(file);
    if (!fields)
        return std::nullopt;
    fields->try_emplace("version", first_version);
    return Installation::Build{(*fields)["version"], (*fields)["srcversion"]};
}

} // namespace

Installation Installation::find(const std::string& root) {
    Installation found{.release = try_read(root + "/proc/sys/kernel/osrelease").value_or("")};
    found.path = installed_path(root, found.release);
    if (!found.path.empty())
        found.installed = read_build(root + found.path);
    if (const auto directory = root + "/sys/module/tcp_autosize"; exists(directory))
        found.loaded = Build{try_read(directory + "/version").value_or(first_version),
                             try_read(directory + "/srcversion").value_or("")};
    return found;
}

Availability Installation::availability() const {
    if (!release.empty() && series() < tested_older.front())
        return Availability::kernel_too_old;
    return path.empty() ? Availability::missing : Availability::installed;
}

std::optional<std::string> Installation::difference() const {
    if (!installed || !loaded)
        return std::nullopt;
    if (installed->version != loaded->version)
        return fmt::format("version {} of the module is loaded, but {} is installed",
                           loaded->version, installed->version);
    if (installed->source != loaded->source)
        return fmt::format("the loaded module and the installed one are different builds of {}",
                           loaded->version);
    return std::nullopt;
}

std::pair<int, int> Installation::series() const {
    return series_of(release);
}

std::optional<std::string> Installation::untested() const {
    auto tested = tested_older;
    tested.emplace_back(TAS_TESTED_MAJOR, TAS_TESTED_MINOR);
    const auto running = series();
    std::vector<std::string> names;
    for (const auto& known : tested) {
        if (known == running)
            return std::nullopt;
        names.push_back(fmt::format("{}.{}", known.first, known.second));
    }
    return fmt::format("the module was never tested on Linux {}.{}, only on {}", running.first,
                       running.second, join(names));
}

std::string need_of_a_newer_kernel() {
    return fmt::format("the module needs Linux {}.{} or later", tested_older.front().first,
                       tested_older.front().second);
}

} // namespace autosize
