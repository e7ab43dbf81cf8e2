// SPDX-License-Identifier: GPL-2.0
#include "host/dkms.h"

#include <map>

#include <fmt/core.h>

#include "base/file.h"
#include "base/text.h"

namespace autosize {
namespace {

using Variables = std::map<std::string, std::string>;

// These files are shell, but in practice they hold only lines such as name="value".
void read_variables(const std::string& path, Variables& variables) {
    for (const auto& line : split(try_read(path).value_or(""), '\n')) {
        const auto assignment = std::string_view(line).substr(0, line.find('#'));
        const auto sign = assignment.find('=');
        if (sign == std::string_view::npos)
            continue;
        std::string value(trim(assignment.substr(sign + 1)));
        std::erase_if(value, [](char character) { return character == '"' || character == '\''; });
        variables[std::string(trim(assignment.substr(0, sign)))] = value;
    }
}

bool is_like_ubuntu(const std::string& root) {
    Variables release;
    read_variables(root + "/etc/os-release", release);
    return release["ID"] == "ubuntu" || release["ID_LIKE"].starts_with("ubuntu");
}

} // namespace

std::string dkms_certificate(const std::string& root) {
    const auto config = root + "/etc/dkms/framework.conf";
    Variables settings;
    read_variables(config, settings);
    for (const auto& name :
         list_directory(config + ".d", Entries::all).value_or(std::vector<std::string>{}))
        if (name.ends_with(".conf"))
            read_variables(fmt::format("{}.d/{}", config, name), settings);

    if (settings["mok_signing_key"].empty() && is_like_ubuntu(root))
        return "/var/lib/shim-signed/mok/MOK.der";
    return settings["mok_certificate"].empty() ? "/var/lib/dkms/mok.pub"
                                               : settings["mok_certificate"];
}

} // namespace autosize
