// SPDX-License-Identifier: GPL-2.0
#include "admin/resume.h"

#include "store/suspensions.h"

namespace autosize::cli {

Resumption resume(const std::string& name,
                  const std::function<std::string(const std::string&)>& path_of) {
    const Suspensions suspensions;
    std::string path;
    try {
        path = path_of(name);
    } catch (const Error&) {
        auto all = suspensions.list();
        std::erase_if(all, [&name](const Suspension& suspension) {
            return !suspension.cgroup.ends_with(name.starts_with('/') ? name : '/' + name);
        });
        if (all.size() != 1)
            throw;
        path = all.front().cgroup;
    }
    return {path, suspensions.remove(path)};
}

std::string render_resumption(const Resumption& result, const Style& style) {
    return style.line(
        result.changed ? fmt::format("Resumed {}; tcp-autosized will size it again.", result.cgroup)
                       : fmt::format("{} is not suspended.", result.cgroup));
}

} // namespace autosize::cli
