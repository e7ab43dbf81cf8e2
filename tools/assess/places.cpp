// SPDX-License-Identifier: GPL-2.0
#include "assess/places.h"

#include <algorithm>
#include <set>

#include <fcntl.h>
#include <linux/magic.h>
#include <linux/nsfs.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#include "base/proc.h"

namespace autosize::assess {
namespace {

constexpr std::string_view named_namespaces = "/run/netns/";

// Any user can put something else behind such a path, and merely opening a device may act on it.
Descriptor open_namespace(const std::string& path) {
    const Descriptor handle(::open(path.c_str(), O_PATH | O_CLOEXEC));
    struct statfs system {};
    if (!handle || ::fstatfs(handle.get(), &system) != 0 || system.f_type != NSFS_MAGIC)
        return {};
    Descriptor file(
        ::open(fmt::format("/proc/self/fd/{}", handle.get()).c_str(), O_RDONLY | O_CLOEXEC));
    return ::ioctl(file.get(), NS_GET_NSTYPE) == CLONE_NEWNET ? std::move(file) : Descriptor();
}

// 0 if it is not open.
std::uint64_t inode_of(const Descriptor& file) {
    struct stat status {};
    return ::fstat(file.get(), &status) == 0 ? status.st_ino : 0;
}

Descriptor open_own_namespace() {
    if (!exists("/proc/self"))
        throw Error("/proc is not mounted; run: mount -t proc proc /proc");
    return {::open("/proc/self/ns/net", O_RDONLY | O_CLOEXEC), "open", "/proc/self/ns/net"};
}

} // namespace

Places::Places()
    : home_(open_own_namespace()), may_enter_(::setns(home_.get(), CLONE_NEWNET) == 0) {
    add(inode_of(home_), "");
    // The first path to a namespace is kept, so those that last longest come first.
    for (const auto& name : entries_of(std::string(named_namespaces))) {
        const auto path = std::string(named_namespaces) + name;
        add(inode_of(open_namespace(path)), path);
    }
    search_mounts("/proc/self", "");
    std::set mount_tables{linked_inode("/proc/self/ns/mnt", "mnt"), std::uint64_t{0}};
    for (const int pid : process_ids("/proc")) {
        const auto process = fmt::format("/proc/{}", pid);
        search_process(process);
        if (mount_tables.insert(linked_inode(process + "/ns/mnt", "mnt")).second)
            search_mounts(process, process + "/root");
    }
}

void Places::add(std::uint64_t inode, const std::string& path) {
    if (inode == 0 || std::ranges::count(namespaces_, inode, &Namespace::inode) > 0)
        return;
    namespaces_.push_back({inode,
                           path.starts_with(named_namespaces) ? path.substr(named_namespaces.size())
                                                              : fmt::format("net:[{}]", inode),
                           path});
}

void Places::search_mounts(const std::string& process, const std::string& root) {
    for (const auto& mount_point : mount_points(process + "/mounts", "nsfs"))
        add(inode_of(open_namespace(root + mount_point)), root + mount_point);
}

void Places::search_process(const std::string& process) {
    programs_.push_back(try_read(process + "/comm").value_or("?"));
    add(linked_inode(process + "/ns/net", "net"), process + "/ns/net");
    for (const auto& thread : entries_of(process + "/task")) {
        const auto path = fmt::format("{}/task/{}/ns/net", process, thread);
        add(linked_inode(path, "net"), path);
    }
    for (const auto& descriptor : entries_of(process + "/fd")) {
        const auto path = fmt::format("{}/fd/{}", process, descriptor);
        if (const auto socket = linked_inode(path, "socket"))
            owners_[socket] = programs_.size() - 1;
        else
            add(linked_inode(path, "net"), path);
    }
}

bool Places::visit(const Namespace& target, const std::function<void()>& action) const {
    if (target.path.empty()) {
        action();
        return true;
    }
    const auto file = may_enter_ ? open_namespace(target.path) : Descriptor();
    if (inode_of(file) != target.inode || ::setns(file.get(), CLONE_NEWNET) != 0)
        return false;
    // An exception ends the program, so it need not find the way back.
    action();
    check(::setns(home_.get(), CLONE_NEWNET), "return to our network namespace");
    return true;
}

const std::string* Places::owner_of(std::uint64_t socket_inode) const {
    const auto found = owners_.find(socket_inode);
    return found == owners_.end() ? nullptr : &programs_[found->second];
}

bool Places::is_running(std::string_view program) const {
    return std::ranges::count(programs_, program) > 0;
}

} // namespace autosize::assess
