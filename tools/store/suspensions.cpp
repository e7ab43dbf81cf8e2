// SPDX-License-Identifier: GPL-2.0
#include "store/suspensions.h"

#include <algorithm>

#include <unistd.h>

#include "base/destination.h"
#include "base/proc.h"
#include "base/text.h"

namespace autosize {
namespace {

// The lines that follow are the path, the time and the evidence.
constexpr std::string_view suspension_header = "tcp-autosize suspension 1";

} // namespace

// A path may be too long for a name.  Its FNV-1a hash, unlike std::hash, is the same in every
// build.
std::string Suspensions::file_of(const std::string& cgroup) const {
    std::uint64_t hash = 0xcbf29ce484222325;
    for (const unsigned char byte : cgroup)
        hash = (hash ^ byte) * 0x100000001b3;
    return fmt::format("{}/{:016x}", folder(), hash);
}

bool Suspensions::contains(const std::string& cgroup) const {
    return exists(file_of(cgroup));
}

std::vector<Suspension> Suspensions::list() const {
    std::vector<Suspension> all;
    for (const auto& name : entries_of(folder())) {
        const auto file = fmt::format("{}/{}", folder(), name);
        const auto lines = split(try_read(file).value_or(""), '\n');
        if (lines.size() >= 4 && lines[0] == suspension_header && file_of(lines[1]) == file)
            all.push_back({lines[1], lines[2], lines[3]});
    }
    std::ranges::sort(all, {}, &Suspension::cgroup);
    return all;
}

void Suspensions::add(const Suspension& suspension) const {
    make_directory(top_);
    make_directory(folder());
    const auto file = file_of(suspension.cgroup);
    Destination(file).commit(fmt::format("{}\n{}\n{}\n{}\n", suspension_header, suspension.cgroup,
                                         suspension.time, suspension.evidence));
    ::chmod(file.c_str(), 0644);
}

bool Suspensions::remove(const std::string& cgroup) const {
    if (::unlink(file_of(cgroup).c_str()) == 0)
        return true;
    if (errno == EACCES)
        throw Error("lifting a suspension needs root; run it with sudo");
    if (errno != ENOENT)
        check(-1, "delete", file_of(cgroup));
    return false;
}

} // namespace autosize
