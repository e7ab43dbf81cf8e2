// SPDX-License-Identifier: GPL-2.0
// A TCP socket, and what the kernel will say about it.
#pragma once

#include <cstdint>
#include <string>

#include <linux/tcp.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include "selftests/testbed/netns.h"
#include "selftests/testbed/system.h"
#include "selftests/testbed/units.h"

namespace testbed {

enum class Family { ipv4 = AF_INET, ipv6 = AF_INET6 };

class Address {
public:
    explicit Address(const std::string& ip, std::uint16_t port = 0);

    Family family() const { return static_cast<Family>(storage_.any.sa_family); }
    std::uint16_t port() const;
    // For system calls that this library does not wrap.
    sockaddr* raw() { return &storage_.any; }

private:
    friend class Socket;
    Address() = default;

    union {
        sockaddr_in6 ipv6;
        sockaddr_in ipv4;
        sockaddr any;
    } storage_{};
};

// SO_MEMINFO.  All four count the kernel's overhead as well as payload.
struct Memory {
    Bytes sndbuf;
    Bytes rcvbuf;
    Bytes send_queued;
    Bytes recv_queued;
};

class Socket {
public:
    Socket() = default;
    explicit Socket(Family family, int protocol = IPPROTO_TCP);
    Socket(const Netns& netns, Family family, int protocol = IPPROTO_TCP);

    void bind(const Address& address) const;
    void listen() const;
    // On a socket that does not block, this only starts the handshake.
    void connect(const Address& address) const;
    Socket accept() const;
    void set_nonblocking() const;
    // Makes closing send a reset, which frees the queues at once instead of leaving an orphan.
    void reset_on_close() const;
    // Has the kernel encrypt both directions of a connection, with keys of zeros.
    void start_tls() const;
    void drain_error_queue() const;

    int option(int level, int name) const;
    void set_option(int level, int name, int value) const;
    void set_congestion_control(const std::string& name) const;

    Address local_address() const;
    Address peer_address() const;
    Memory memory() const;
    // The payload that waits to be read, without the overhead that memory() counts.
    Bytes unread() const;
    tcp_info info() const;

    int fd() const { return fd_.get(); }
    explicit operator bool() const { return static_cast<bool>(fd_); }

private:
    explicit Socket(Descriptor fd) : fd_(std::move(fd)) {}

    template <typename Value>
    Value read_option(int level, int name) const;

    Descriptor fd_;
};

} // namespace testbed
