// SPDX-License-Identifier: GPL-2.0
#include "assess/storage.h"

#include <algorithm>

#include <arpa/inet.h>

#include "base/file.h"
#include "base/proc.h"
#include "base/text.h"

namespace autosize::assess {
namespace {

constexpr std::size_t most_named = 3;
// Ceph's data goes to other servers than those in the mount table, on these ports.
constexpr std::uint16_t first_ceph_port = 6800;
constexpr std::uint16_t last_ceph_port = 7568;

struct Server {
    const char* module;
    std::uint16_t port;
    const char* name;
};

constexpr std::array<Server, 4> known_servers{{{"nfsd", 2049, "NFS server"},
                                               {"ksmbd", 445, "SMB server"},
                                               {"iscsi_target_mod", 3260, "iSCSI target"},
                                               {"nvmet_tcp", 4420, "NVMe/TCP target"}}};

// From a list such as "vers=4.2,addr=192.0.2.1".
std::string value_in(const std::string& list, const std::string& key, const char* usual = "") {
    for (const auto& item : split(list, ','))
        if (item.starts_with(key + '=') && item != key + "=0")
            return item.substr(key.size() + 1);
    return usual;
}

// Some subsystems write an IPv6 address in full, or with its zone.
std::string canonical(const std::string& address) {
    Peer peer{.ipv6 = true};
    const auto bare = address.substr(0, address.find('%'));
    return ::inet_pton(AF_INET6, bare.c_str(), peer.address.data()) == 1 ? peer.endpoint().address
                                                                         : address;
}

} // namespace

Storage::Storage(const std::string& root) {
    find_mounts(root);
    find_disks(root);
    for (const auto& server : known_servers)
        if (exists(fmt::format("{}/sys/module/{}", root, server.module)))
            servers_[server.port] = server.name;
}

void Storage::add(const std::string& address, const std::string& port, const std::string& kind,
                  const std::string& name) {
    const auto number = whole_number(port, UINT16_MAX);
    if (!number)
        return;
    auto& user = clients_[static_cast<std::uint16_t>(*number)][canonical(address)];
    user.kind = kind;
    if (std::ranges::count(user.names, name) == 0)
        user.names.push_back(name);
}

void Storage::find_mounts(const std::string& root) {
    for (const auto& [point, type, options] : mounts(root + "/proc/self/mounts")) {
        if (type == "nfs" || type == "nfs4")
            add(value_in(options, "addr"), value_in(options, "port", "2049"), "NFS mount", point);
        else if (type == "cifs" || type == "smb3")
            add(value_in(options, "addr"), value_in(options, "port", "445"), "SMB mount", point);
        else if (type == "ceph")
            add("", std::to_string(first_ceph_port), "Ceph storage", point);
    }
}

void Storage::find_disks(const std::string& root) {
    const auto read = [&root](const std::string& path) {
        return try_read(root + path).value_or("");
    };
    for (const auto& name : entries_of(root + "/sys/block")) {
        // NBD does not show its server.
        if (name.starts_with("nbd") && !read("/sys/block/" + name + "/pid").empty())
            add("", "10809", "NBD device", "/dev/" + name);
        else if (name.starts_with("rbd"))
            add("", std::to_string(first_ceph_port), "Ceph storage", "/dev/" + name);
    }
    for (const auto& name : entries_of(root + "/sys/class/nvme")) {
        const auto address = read("/sys/class/nvme/" + name + "/address");
        if (read("/sys/class/nvme/" + name + "/transport") == "tcp")
            add(value_in(address, "traddr"), value_in(address, "trsvcid"), "NVMe/TCP device",
                "/dev/" + name);
    }
    for (const auto& name : entries_of(root + "/sys/class/iscsi_connection")) {
        const auto directory = "/sys/class/iscsi_connection/" + name;
        add(read(directory + "/address"), read(directory + "/port"), "iSCSI", name);
    }
}

std::optional<std::string> Storage::user_of(const Reading& reading,
                                            const std::string* owner) const {
    // These two keep a descriptor of the socket that they have handed over.
    if (owner != nullptr && *owner != "nbd-client" && *owner != "iscsid")
        return std::nullopt;
    if (const auto server = servers_.find(reading.local_port); server != servers_.end())
        return server->second;

    const auto port = reading.peer.port;
    auto at_port = clients_.find(port);
    if (at_port == clients_.end() && port > first_ceph_port && port <= last_ceph_port)
        at_port = clients_.find(first_ceph_port);
    if (at_port == clients_.end())
        return std::nullopt;
    for (const auto& address : {reading.peer.endpoint().address, std::string()}) {
        const auto found = at_port->second.find(address);
        if (found == at_port->second.end())
            continue;
        auto [kind, names] = found->second;
        const auto more = names.size() - std::min(names.size(), most_named);
        names.resize(names.size() - more);
        return fmt::format("{} {}{}", kind, join(names),
                           more > 0 ? fmt::format(" and {} more", more) : "");
    }
    return std::nullopt;
}

} // namespace autosize::assess
