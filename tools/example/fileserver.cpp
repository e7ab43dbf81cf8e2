// SPDX-License-Identifier: GPL-2.0
// los-fileserver: an example of next-read advice.  It answers HTTP GET with the files of one
// directory, and lets the "los" policy say how much to read from the disk each time.
#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <optional>
#include <semaphore>
#include <sstream>
#include <stdexcept>
#include <thread>
#include <vector>

#include <fcntl.h>
#include <linux/openat2.h>
#include <netdb.h>
#include <poll.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/file.h"
#include "tcp_autosize.h"

namespace {

using autosize::check;
using autosize::Descriptor;

constexpr int most_clients = 256;
constexpr int patience_seconds = 60;
constexpr std::size_t longest_request = 8192;
// For a connection that the module leaves alone, such as one over loopback.
constexpr std::size_t unadvised_read = std::size_t{64} << 10;

// Waits until the send buffer needs more, and asks how much to fetch.
std::size_t next_read(const Descriptor& client) {
    pollfd room{.fd = client.get(), .events = POLLOUT, .revents = 0};
    if (check(::poll(&room, 1, patience_seconds * 1000), "poll") == 0)
        throw std::runtime_error("the client has stopped reading");

    int advice = 0;
    socklen_t length = sizeof advice;
    // This fails if the module has been unloaded, and then the transfer goes on without it.
    if (::getsockopt(client.get(), IPPROTO_TCP, TCP_AUTOSIZE_NEXT_READ, &advice, &length) < 0)
        advice = 0;
    return advice > 0 ? advice : unadvised_read;
}

void send_all(const Descriptor& client, std::string_view data) {
    while (!data.empty())
        data.remove_prefix(
            check(::send(client.get(), data.data(), data.size(), MSG_NOSIGNAL), "send"));
}

void send_file(const Descriptor& client, const Descriptor& file, std::size_t size) {
    send_all(client, "HTTP/1.0 200 OK\r\nContent-Length: " + std::to_string(size) + "\r\n\r\n");
    std::size_t reads = 0;
    std::size_t largest = 0;
    for (std::size_t left = size; left > 0; ++reads) {
        // The block lives only until it is sent, so a slow client holds little of our memory.
        std::vector<char> block(std::min(next_read(client), left));
        const std::size_t length = check(::read(file.get(), block.data(), block.size()), "read");
        if (length == 0)
            throw std::runtime_error("the file shrank while it was being sent");
        send_all(client, {block.data(), length});
        largest = std::max(largest, length);
        left -= length;
    }
    std::printf("sent %zu bytes in %zu reads of up to %zu\n", size, reads, largest);
    std::fflush(stdout);
}

// The path without its slash, or nothing if this is no GET.
std::optional<std::string> read_request(const Descriptor& client) {
    std::string request;
    while (request.find("\r\n\r\n") == std::string::npos) {
        std::array<char, 1024> piece{};
        const auto length = check(::read(client.get(), piece.data(), piece.size()), "request");
        request.append(piece.data(), length);
        if (length == 0 || request.size() > longest_request)
            return std::nullopt;
    }
    std::string method;
    std::string path;
    std::istringstream(request) >> method >> path;
    if (method != "GET" || !path.starts_with('/'))
        return std::nullopt;
    return path.substr(1);
}

// Neither ".." nor a symbolic link leads out of the directory.
Descriptor open_beneath(const Descriptor& directory, const std::string& path) {
    open_how how{.flags = O_RDONLY | O_NONBLOCK | O_CLOEXEC, .mode = 0, .resolve = RESOLVE_BENEATH};
    const auto fd = ::syscall(SYS_openat2, directory.get(), path.c_str(), &how, sizeof how);
    return fd < 0 ? Descriptor() : Descriptor(static_cast<int>(fd), "open");
}

void serve(const Descriptor& client, const Descriptor& directory) {
    const timeval patience{.tv_sec = patience_seconds, .tv_usec = 0};
    for (const int name : {SO_RCVTIMEO, SO_SNDTIMEO})
        check(::setsockopt(client.get(), SOL_SOCKET, name, &patience, sizeof patience), "timeout");

    const auto path = read_request(client);
    if (!path)
        return send_all(client, "HTTP/1.0 400 Bad Request\r\n\r\n");
    const Descriptor file = open_beneath(directory, *path);
    struct stat status {};
    if (!file || ::fstat(file.get(), &status) < 0 || !S_ISREG(status.st_mode))
        return send_all(client, "HTTP/1.0 404 Not Found\r\n\r\n");
    send_file(client, file, status.st_size);
}

Descriptor listen_on(const char* host, const std::string& port) {
    if (port.empty() || port.size() > 5 ||
        port.find_first_not_of("0123456789") != std::string::npos || std::stoi(port) > 65535)
        throw std::invalid_argument("'" + port + "' is not a port");
    addrinfo hints{};
    hints.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV;
    hints.ai_socktype = SOCK_STREAM;
    addrinfo* found = nullptr;
    if (::getaddrinfo(host, port.c_str(), &hints, &found) != 0)
        throw std::invalid_argument(std::string("'") + host + "' is not an IP address");
    const std::unique_ptr<addrinfo, decltype(&::freeaddrinfo)> address(found, ::freeaddrinfo);

    Descriptor listener(::socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0),
                        "make a socket");
    const int policy = TCP_AUTOSIZE_LOS; // accepted sockets inherit it
    check(::setsockopt(listener.get(), IPPROTO_TCP, TCP_SNDBUF_AUTOSIZE, &policy, sizeof policy),
          "choose the los policy, which needs 'modprobe tcp_autosize'");
    const int yes = 1;
    check(::setsockopt(listener.get(), SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes), "SO_REUSEADDR");
    check(::bind(listener.get(), address->ai_addr, address->ai_addrlen), "bind");
    check(::listen(listener.get(), SOMAXCONN), "listen");
    return listener;
}

void complain(const std::exception& error) {
    std::fprintf(stderr, "los-fileserver: %s\n", error.what());
}

[[noreturn]] void accept_clients(const Descriptor& listener, const Descriptor& directory) {
    static std::counting_semaphore<most_clients> places(most_clients);
    for (;;) {
        places.acquire();
        Descriptor client(::accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC), "accept");
        std::thread([client = std::move(client), &directory] {
            try {
                serve(client, directory);
            } catch (const std::exception& error) {
                complain(error);
            }
            places.release();
        }).detach();
    }
}

} // namespace

int main(int argc, char** argv) try {
    if (argc != 4)
        throw std::invalid_argument("usage: los-fileserver DIRECTORY ADDRESS PORT");
    const Descriptor directory(::open(argv[1], O_PATH | O_DIRECTORY | O_CLOEXEC), argv[1]);
    accept_clients(listen_on(argv[2], argv[3]), directory);
} catch (const std::exception& error) {
    complain(error);
    return EXIT_FAILURE;
}
