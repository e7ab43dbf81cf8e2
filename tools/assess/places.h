// SPDX-License-Identifier: GPL-2.0
// The host's network namespaces and the programs that own its sockets, found in /proc.
#pragma once

#include <functional>
#include <string>
#include <unordered_map>
#include <vector>

#include "base/file.h"

namespace autosize::assess {

// It is not kept open, so that a container that stops is not held up.
struct Namespace {
    std::uint64_t inode = 0;
    std::string name{};
    std::string path{}; // empty for our own
};

class Places {
public:
    // Looks at every mount, thread and descriptor that it may.
    Places();

    // Our own comes first.
    const std::vector<Namespace>& namespaces() const { return namespaces_; }
    bool may_enter() const { return may_enter_; }
    // Calls the action inside the namespace.  False if that has gone or is closed to us.
    bool visit(const Namespace& target, const std::function<void()>& action) const;

    // Null if it is not known.
    const std::string* owner_of(std::uint64_t socket_inode) const;
    bool is_running(std::string_view program) const;

private:
    void search_mounts(const std::string& process, const std::string& root);
    void search_process(const std::string& process);
    void add(std::uint64_t inode, const std::string& path);

    Descriptor home_;
    bool may_enter_;
    std::vector<Namespace> namespaces_;
    std::vector<std::string> programs_;
    std::unordered_map<std::uint64_t, std::size_t> owners_;
};

} // namespace autosize::assess
