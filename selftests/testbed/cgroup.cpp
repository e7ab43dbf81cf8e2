// SPDX-License-Identifier: GPL-2.0
#include "selftests/testbed/cgroup.h"

#include <sys/stat.h>

#include "selftests/testbed/system.h"

namespace testbed {
namespace {

constexpr const char* mount_point = "/sys/fs/cgroup/";

std::string present_cgroup() {
    const auto line = read_text("/proc/self/cgroup");
    return mount_point + line.substr(line.find('/') + 1);
}

void move_to(const std::string& path) {
    write_file(path + "/cgroup.procs", "0");
}

} // namespace

Cgroup::Visit::Visit(const Cgroup& cgroup) : home_(present_cgroup()) {
    move_to(cgroup.path());
}

Cgroup::Visit::~Visit() {
    clean_up([this] { move_to(home_); });
}

Cgroup::Cgroup(const std::string& name) : path_(mount_point + name) {
    require_vm();
    if (::access(path_.c_str(), F_OK) != 0) {
        check(::mkdir(path_.c_str(), 0755), "make " + path_);
        made_ = true;
    }
}

Cgroup::~Cgroup() {
    if (made_)
        clean_up([this] { check(::rmdir(path_.c_str()), "remove " + path_); });
}

} // namespace testbed
