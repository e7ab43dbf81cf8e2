// SPDX-License-Identifier: GPL-2.0
// A network namespace that lasts as long as this object or a socket made in it.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "selftests/testbed/system.h"

namespace testbed {

// By the names that nstat gives them, such as TcpExtPruneCalled.
using Counters = std::map<std::string, std::int64_t>;

class Netns {
public:
    // Keeps the calling thread in the namespace for as long as it lives.
    class Visit {
    public:
        explicit Visit(const Netns& netns);
        Visit(const Visit&) = delete;
        Visit& operator=(const Visit&) = delete;
        ~Visit();

    private:
        Descriptor home_;
    };

    Netns();
    // One that exists, by a file such as /run/netns/NAME.
    explicit Netns(const std::string& file);

    // A file by which ip and nsenter can name the namespace.
    std::string path() const;

    std::string shell(const std::string& command) const;
    std::string sysctl(std::string_view name) const;
    void set_sysctl(std::string_view name, std::string_view value) const;
    Counters counters() const;

private:
    Descriptor fd_;
};

} // namespace testbed
