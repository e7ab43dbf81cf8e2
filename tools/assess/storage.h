// SPDX-License-Identifier: GPL-2.0
// Which connections carry the kernel's own mounts, disks and storage servers.
#pragma once

#include <map>

#include "assess/reading.h"

namespace autosize::assess {

class Storage {
public:
    // Reads /proc and /sys under that directory.
    explicit Storage(const std::string& root = "");

    // Such as "NFS mount /srv/data".  The owner is the program that has the socket open, if any.
    std::optional<std::string> user_of(const Reading& reading, const std::string* owner) const;

private:
    struct User {
        std::string kind;
        std::vector<std::string> names;
    };

    // An empty address stands for any.
    void add(const std::string& address, const std::string& port, const std::string& kind,
             const std::string& name);
    void find_mounts(const std::string& root);
    void find_disks(const std::string& root);

    std::map<std::uint16_t, std::map<std::string, User>>
        clients_; // by the server's port and address
    std::map<std::uint16_t, std::string> servers_;
};

} // namespace autosize::assess
