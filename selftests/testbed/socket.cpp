// SPDX-License-Identifier: GPL-2.0
#include "selftests/testbed/socket.h"

#include <array>
#include <stdexcept>

#include <arpa/inet.h>
#include <fcntl.h>
#include <linux/sock_diag.h>
#include <linux/tls.h>
#include <sys/ioctl.h>

namespace testbed {

Address::Address(const std::string& ip, std::uint16_t port) {
    if (::inet_pton(AF_INET6, ip.c_str(), &storage_.ipv6.sin6_addr) == 1) {
        storage_.ipv6.sin6_family = AF_INET6;
        storage_.ipv6.sin6_port = htons(port);
    } else if (::inet_pton(AF_INET, ip.c_str(), &storage_.ipv4.sin_addr) == 1) {
        storage_.ipv4.sin_family = AF_INET;
        storage_.ipv4.sin_port = htons(port);
    } else {
        throw std::invalid_argument("'" + ip + "' is not an IP address");
    }
}

std::uint16_t Address::port() const {
    return ntohs(family() == Family::ipv4 ? storage_.ipv4.sin_port : storage_.ipv6.sin6_port);
}

Socket::Socket(Family family, int protocol)
    : fd_(::socket(static_cast<int>(family), SOCK_STREAM | SOCK_CLOEXEC, protocol),
          "make a socket") {}

Socket::Socket(const Netns& netns, Family family, int protocol) {
    const Netns::Visit visit(netns);
    *this = Socket(family, protocol);
}

void Socket::bind(const Address& address) const {
    check(::bind(fd(), &address.storage_.any, sizeof address.storage_), "bind");
}

void Socket::listen() const {
    check(::listen(fd(), SOMAXCONN), "listen");
}

void Socket::connect(const Address& address) const {
    const int result = ::connect(fd(), &address.storage_.any, sizeof address.storage_);
    if (result < 0 && errno != EINPROGRESS)
        check(result, "connect");
}

Socket Socket::accept() const {
    return Socket(Descriptor(::accept4(fd(), nullptr, nullptr, SOCK_CLOEXEC), "accept"));
}

void Socket::set_nonblocking() const {
    check(::fcntl(fd(), F_SETFL, O_NONBLOCK), "set O_NONBLOCK");
}

void Socket::reset_on_close() const {
    const linger at_once{.l_onoff = 1, .l_linger = 0};
    check(::setsockopt(fd(), SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once), "set SO_LINGER");
}

void Socket::start_tls() const {
    tls12_crypto_info_aes_gcm_128 keys{};
    keys.info = {.version = TLS_1_2_VERSION, .cipher_type = TLS_CIPHER_AES_GCM_128};
    check(::setsockopt(fd(), IPPROTO_TCP, TCP_ULP, "tls", sizeof "tls"), "set TCP_ULP");
    for (const int direction : {TLS_TX, TLS_RX})
        check(::setsockopt(fd(), SOL_TLS, direction, &keys, sizeof keys), "set TLS keys");
}

void Socket::drain_error_queue() const {
    for (msghdr notice{}; ::recvmsg(fd(), &notice, MSG_ERRQUEUE) >= 0;) {
    }
}

template <typename Value>
Value Socket::read_option(int level, int name) const {
    Value value{};
    socklen_t length = sizeof value;
    check(::getsockopt(fd(), level, name, &value, &length), "getsockopt");
    return value;
}

int Socket::option(int level, int name) const {
    return read_option<int>(level, name);
}

void Socket::set_option(int level, int name, int value) const {
    check(::setsockopt(fd(), level, name, &value, sizeof value), "setsockopt");
}

void Socket::set_congestion_control(const std::string& name) const {
    const auto attempt = "choose the congestion control '" + name + "'";
    check(::setsockopt(fd(), IPPROTO_TCP, TCP_CONGESTION, name.data(), name.size()), attempt);
}

Address Socket::local_address() const {
    Address address;
    socklen_t length = sizeof address.storage_;
    check(::getsockname(fd(), &address.storage_.any, &length), "getsockname");
    return address;
}

Address Socket::peer_address() const {
    Address address;
    socklen_t length = sizeof address.storage_;
    check(::getpeername(fd(), &address.storage_.any, &length), "getpeername");
    return address;
}

Bytes Socket::unread() const {
    int count = 0;
    check(::ioctl(fd(), FIONREAD, &count), "call FIONREAD");
    return {static_cast<std::uint64_t>(count)};
}

Memory Socket::memory() const {
    const auto values =
        read_option<std::array<std::uint32_t, SK_MEMINFO_VARS>>(SOL_SOCKET, SO_MEMINFO);
    return {.sndbuf = {values[SK_MEMINFO_SNDBUF]},
            .rcvbuf = {values[SK_MEMINFO_RCVBUF]},
            .send_queued = {values[SK_MEMINFO_WMEM_QUEUED]},
            .recv_queued = {values[SK_MEMINFO_RMEM_ALLOC]}};
}

tcp_info Socket::info() const {
    return read_option<tcp_info>(IPPROTO_TCP, TCP_INFO);
}

} // namespace testbed
