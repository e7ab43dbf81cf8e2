// SPDX-License-Identifier: GPL-2.0
// The testbed's networks, writers and readers, for tests and benchmarks in shell.
#include <csignal>
#include <future>
#include <list>
#include <map>
#include <span>

#include "selftests/bench/tool/table.h"
#include "selftests/testbed/flow.h"

namespace {

using namespace testbed;
using Words = std::span<const std::string>;

constexpr const char* usage =
    R"(usage: tcp-autosize-testbed network [--from-host | --to-host] KEY=VALUE... [and ...]...
       tcp-autosize-testbed write ADDRESS PORT [KEY=VALUE...]
       tcp-autosize-testbed read ADDRESS PORT [KEY=VALUE...]
       tcp-autosize-testbed get ADDRESS PORT [KEY=VALUE...]

network  makes the namespaces sender, router and receiver, with one path for each list of keys.
         With --from-host the present namespace is the sender, and with --to-host the receiver.
write    connects, prints "ready", and writes.  With close=TIME it then prints its window scale,
         and the rate at which its data was acknowledged in the second half of that time.
read     listens, prints "ready", and reads every connection until it is killed.
get      asks a web server for /file, and reads the answer.

The keys are those of a scenario's [[path]] and [[group]], as in
selftests/bench/scenario-format.toml.
)";

// A value needs no quotes unless it stands inside a table or an array.
toml::table parse_keys(Words words) {
    std::string text;
    for (const std::string& word : words) {
        const auto equals = word.find('=');
        bench::require(equals != std::string::npos, word, "expected KEY=VALUE");
        const std::string value = word.substr(equals + 1);
        const bool bare = value.find_first_of("[{") == 0 ||
                          value.find_first_not_of("0123456789.") == std::string::npos;
        text += fmt::format("{0} = {2}{1}{2}\n", word.substr(0, equals), value, bare ? "" : "'");
    }
    return bench::parse_toml(text, "key");
}

bench::Group parse_group(Words words) {
    toml::table keys = parse_keys(words);
    keys.insert("name", "shell");
    auto group = bench::read_group(keys, bench::Kind::group);
    bench::validate_flows(group);
    return group;
}

Address parse_address(Words words) {
    const auto port = parse_keys(std::vector{"port=" + words[1]})["port"].value<std::uint16_t>();
    bench::require(port.has_value(), words[1], "not a port");
    return Address(words[0], port.value_or(0));
}

void announce(const std::string& line) {
    fmt::print("{}\n", line);
    check(std::fflush(stdout), "write to stdout");
}

Netns add_namespace(const std::string& name) {
    shell("ip netns add " + name);
    return Netns("/run/netns/" + name);
}

void build_network(Words words) {
    const bool from_host = words[0] == "--from-host";
    const bool to_host = words[0] == "--to-host";
    std::vector<Path> paths;
    for (auto first = words.begin() + (from_host || to_host ? 1 : 0); first != words.end();) {
        const auto last = std::find(first, words.end(), "and");
        bench::add_paths(paths, parse_keys({first, last}));
        bench::validate_path(paths.back(), "network");
        first = last == words.end() ? last : last + 1;
    }
    require_vm();
    const Network network(paths, from_host ? Netns("/proc/self/ns/net") : add_namespace("sender"),
                          add_namespace("router"),
                          to_host ? Netns("/proc/self/ns/net") : add_namespace("receiver"));
}

// Closing resets the connection, so that no orphan drains into the next test.
Socket open_socket(const Address& address, const bench::Group& group) {
    Socket socket(address.family());
    socket.reset_on_close();
    group.options.apply(socket);
    return socket;
}

Bytes acknowledged(const std::list<Socket>& sockets) {
    Bytes total;
    for (const Socket& socket : sockets)
        total += Bytes{socket.info().tcpi_bytes_acked};
    return total;
}

void write_to(const Address& address, const bench::Group& group) {
    std::list<Socket> sockets;
    while (sockets.size() < group.count)
        sockets.emplace_back(open_socket(address, group)).connect(address);
    announce("ready");

    const auto origin = Clock::now();
    std::vector<std::future<void>> writers;
    for (const Socket& socket : sockets)
        writers.push_back(std::async(std::launch::async, [&socket, &group, origin] {
            Writer(socket, group, 0).run(origin);
        }));
    if (group.close) {
        const Duration half = *group.close / 2;
        std::this_thread::sleep_for(half);
        const Bytes before = acknowledged(sockets);
        std::this_thread::sleep_for(half);
        announce(fmt::format("window_scale={} acked_kbit={}",
                             unsigned{sockets.front().info().tcpi_rcv_wscale},
                             ((acknowledged(sockets) - before) / half).bits_per_second / 1000));
        std::_Exit(EXIT_SUCCESS);
    }
    for (auto& writer : writers)
        writer.get();
}

[[noreturn]] void read_from(const Address& address, const bench::Group& group) {
    const Socket listener = open_socket(address, group);
    listener.bind(address);
    listener.listen();
    announce("ready");
    while (true)
        std::thread([&group, socket = listener.accept()] {
            try {
                Reader(socket, group, 0, false).run(Clock::now());
            } catch (const autosize::SystemError& error) {
                if (error.code() != ECONNRESET)
                    throw;
            }
        }).detach();
}

void get_from(const Address& address, const bench::Group& group) {
    const Socket socket = open_socket(address, group);
    socket.connect(address);
    autosize::write_all(socket.fd(), "GET /file HTTP/1.0\r\n\r\n", "the request");
    Reader(socket, group, 0, false).run(Clock::now());
}

} // namespace

int main(int argc, char** argv) try {
    const std::vector<std::string> arguments(argv + 1, argv + argc);
    const Words words(arguments);
    const std::map<std::string, void (*)(const Address&, const bench::Group&)> ends{
        {"write", write_to}, {"read", read_from}, {"get", get_from}};
    std::signal(SIGPIPE, SIG_IGN);
    // The first process of a container has no default action.
    std::signal(SIGTERM, [](int) { std::_Exit(EXIT_SUCCESS); });
    if (words.size() >= 2 && words[0] == "network") {
        build_network(words.subspan(1));
    } else if (words.size() >= 3 && ends.contains(words[0])) {
        ends.at(words[0])(parse_address(words.subspan(1)), parse_group(words.subspan(3)));
    } else {
        std::fputs(usage, stderr);
        return 2;
    }
    return 0;
} catch (const std::exception& error) {
    std::fprintf(stderr, "tcp-autosize-testbed: %s\n", error.what());
    return 1;
}
