// SPDX-License-Identifier: GPL-2.0
#include "selftests/testbed/netns.h"

#include <sstream>

#include <fcntl.h>
#include <sched.h>

#include <fmt/core.h>

#include "selftests/testbed/system.h"

namespace testbed {
namespace {

Descriptor present_namespace() {
    return {::open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC), "open our namespace"};
}

void move_to(const Descriptor& netns) {
    check(::setns(netns.get(), CLONE_NEWNET), "enter a network namespace");
}

// The file has pairs of lines: "Tcp: InSegs OutSegs", then "Tcp: 10 12".
void read_counters(const std::string& path, Counters& counters) {
    std::istringstream file(read_text(path));
    for (std::string header, row; std::getline(file, header) && std::getline(file, row);) {
        std::istringstream names(header);
        std::istringstream values(row);
        std::string protocol;
        std::getline(names, protocol, ':');
        std::getline(values, protocol, ':');
        for (std::string name; names >> name;)
            values >> counters[protocol + name];
    }
}

} // namespace

Netns::Visit::Visit(const Netns& netns) : home_(present_namespace()) {
    move_to(netns.fd_);
}

Netns::Visit::~Visit() {
    clean_up([this] { move_to(home_); });
}

Netns::Netns() {
    require_vm();
    const Descriptor home = present_namespace();
    check(::unshare(CLONE_NEWNET), "make a network namespace");
    fd_ = present_namespace();
    move_to(home);
}

Netns::Netns(const std::string& file)
    : fd_(::open(file.c_str(), O_RDONLY | O_CLOEXEC), "open", file) {
    require_vm();
}

std::string Netns::path() const {
    return fmt::format("/proc/{}/fd/{}", ::getpid(), fd_.get());
}

std::string Netns::shell(const std::string& command) const {
    const Visit visit(*this);
    return testbed::shell(command);
}

std::string Netns::sysctl(std::string_view name) const {
    const Visit visit(*this);
    return read_sysctl(name);
}

void Netns::set_sysctl(std::string_view name, std::string_view value) const {
    const Visit visit(*this);
    write_sysctl(name, value);
}

Counters Netns::counters() const {
    const Visit visit(*this);
    Counters counters;
    read_counters("/proc/thread-self/net/snmp", counters);
    read_counters("/proc/thread-self/net/netstat", counters);
    return counters;
}

} // namespace testbed
