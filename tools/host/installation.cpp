// SPDX-License-Identifier: GPL-2.0
#include "host/installation.h"

#include <memory>
#include <sstream>

#include <fmt/core.h>
#include <libkmod.h>

#include "base/file.h"
#include "base/text.h"
#include "core/release.h"

namespace autosize {
namespace {

constexpr const char* first_version = "0.1.0";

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
    const char* no_config = nullptr;
    const std::unique_ptr<kmod_ctx, decltype(&kmod_unref)> context(kmod_new(nullptr, &no_config),
                                                                   kmod_unref);
    kmod_module* opened = nullptr;
    if (!context || kmod_module_new_from_path(context.get(), file.c_str(), &opened) < 0)
        return std::nullopt;
    const std::unique_ptr<kmod_module, decltype(&kmod_module_unref)> module(opened,
                                                                            kmod_module_unref);
    kmod_list* fields = nullptr;
    if (kmod_module_get_info(module.get(), &fields) < 0)
        return std::nullopt;
    const std::unique_ptr<kmod_list, decltype(&kmod_module_info_free_list)> owner(
        fields, kmod_module_info_free_list);

    Installation::Build build{first_version, ""};
    for (const kmod_list* field = fields; field != nullptr; field = kmod_list_next(fields, field)) {
        const std::string_view key = kmod_module_info_get_key(field);
        if (key == "version" || key == "srcversion")
            (key == "version" ? build.version : build.source) = kmod_module_info_get_value(field);
    }
    return build;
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
    std::pair numbers{0, 0};
    char dot = 0;
    std::istringstream(release) >> numbers.first >> dot >> numbers.second;
    return numbers;
}

std::optional<std::string> Installation::untested() const {
    std::vector<std::pair<int, int>> tested TAS_TESTED_OLDER;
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

} // namespace autosize
