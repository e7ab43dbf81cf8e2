// SPDX-License-Identifier: GPL-2.0
#include "loader/libbpf_log.h"

#include <array>

#include "base/text.h"

namespace autosize {
namespace {

constexpr std::size_t lines_shown = 12;

// Without the statistics that follow the verdict.
std::vector<std::string> useful_end(std::string_view log) {
    auto lines = split(log, '\n');
    if (!lines.empty() && lines.back().starts_with("processed "))
        lines.pop_back();
    if (lines.size() > lines_shown)
        lines.erase(lines.begin(), lines.end() - lines_shown);
    return lines;
}

} // namespace

Warnings::Warnings() : previous_(::libbpf_set_print(collect)) {
    text_.clear();
}

std::vector<std::string> Warnings::lines() const {
    return split(text_, '\n');
}

std::string Warnings::cause(int code) const {
    constexpr std::string_view prefix = "libbpf: ";
    if (lines().empty())
        return std::strerror(code);
    return lines().front().substr(text_.starts_with(prefix) ? prefix.size() : 0);
}

int Warnings::collect(libbpf_print_level level, const char* format, va_list arguments) {
    std::array<char, 512> line{};
    if (level == LIBBPF_WARN && std::vsnprintf(line.data(), line.size(), format, arguments) > 0)
        text_ += line.data();
    return 0;
}

void load_object(bpf_object& object, const std::string& label, const std::string& verifier_log) {
    const Warnings warnings;
    const int code = -::bpf_object__load(&object);
    if (code == 0)
        return;
    if (const auto log = useful_end(verifier_log.c_str()); !log.empty())
        throw ProgramRefused(fmt::format("the verifier rejected {}: {}", label, log.back()), log);
    if (code == EPERM)
        throw Error("cannot load {}: {}; run it with sudo, on the host", label,
                    std::strerror(code));
    throw ProgramRefused(fmt::format("cannot load {}: {}", label, warnings.cause(code)),
                         warnings.lines());
}

} // namespace autosize
