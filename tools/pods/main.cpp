// SPDX-License-Identifier: GPL-2.0
// tcp-autosize-pods: copies the names and annotations of a node's pods to where the daemon reads
// them.  It is a program of its own so that the daemon needs no token, and this no capability.
#include <csignal>
#include <thread>

#include <sys/stat.h>
#include <unistd.h>

#include "base/arguments.h"
#include "base/file.h"
#include "base/text.h"
#include "containers/pod_file.h"
#include "pods/api_server.h"
#include "pods/pod_store.h"

namespace autosize::pods {
namespace {

using namespace std::chrono_literals;

constexpr std::chrono::seconds shortest_pause = 1s;
constexpr std::chrono::seconds longest_pause = 30s;

struct Options {
    ApiServer server{"", "/var/run/secrets/kubernetes.io/serviceaccount", ""};
    std::string directory = pod_directory;
};

void log(std::string_view message) {
    std::fprintf(stderr, "tcp-autosize-pods: %s\n", printable(message).c_str());
}

std::string server_of_cluster() {
    const char* host = std::getenv("KUBERNETES_SERVICE_HOST");
    const char* port = std::getenv("KUBERNETES_SERVICE_PORT");
    if (host == nullptr || port == nullptr)
        throw BadValue("this is not a pod, so name the API server with --server");
    return std::strchr(host, ':') != nullptr ? fmt::format("https://[{}]:{}", host, port)
                                             : fmt::format("https://{}:{}", host, port);
}

Options parse_options(int argc, char** argv) {
    Options options;
    auto& server = options.server;
    CLI::App app("Copies the names and annotations of a node's pods for tcp-autosized.",
                 "tcp-autosize-pods");
    app.add_option("--node", server.node, "The name of this node")->required()->type_name("NAME");
    app.add_option("--server", server.url, "The API server (default: that of the pod's cluster)")
        ->type_name("URL");
    app.add_option("--credentials", server.credentials, "Has the files token and ca.crt")
        ->type_name("DIR")
        ->capture_default_str();
    app.add_option("--directory", options.directory, "Gets a file for each pod")
        ->type_name("DIR")
        ->capture_default_str();
    parse_arguments(app, argc, argv);
    if (server.node.empty())
        throw BadValue("--node: the name is empty");
    if (server.url.empty())
        server.url = server_of_cluster();
    if (!server.url.starts_with("https://"))
        throw BadValue("--server: '{}' must begin with https://, to keep the token secret",
                       server.url);
    check(::access(options.directory.c_str(), W_OK), "write into", options.directory);
    return options;
}

// Each state is logged once.  The files stay as they are while the server is away.
[[noreturn]] void follow(const ApiServer& server, const PodStore& store) {
    std::string logged;
    const auto report = [&](const std::string& state) {
        if (std::exchange(logged, state) != state)
            log(state);
    };
    for (auto pause = shortest_pause;; std::this_thread::sleep_for(pause)) {
        const auto start = Clock::now();
        try {
            const auto version = store.take_list(server.list());
            report("following the pods of node " + server.node);
            server.watch(version, [&](std::string_view line) { store.take_event(line); });
        } catch (const std::exception& error) {
            report(fmt::format("{}; until that ends, new pods get the defaults", error.what()));
        }
        pause = Clock::now() - start > 2 * longest_pause ? shortest_pause
                                                         : std::min(2 * pause, longest_pause);
    }
}

} // namespace
} // namespace autosize::pods

int main(int argc, char** argv) {
    namespace app = autosize::pods;
    // The first process of a container ignores any signal that it has no handler for.
    for (const int signal : {SIGINT, SIGTERM})
        std::signal(signal, [](int) { ::_exit(EXIT_SUCCESS); });
    ::umask(077);
    try {
        const auto options = app::parse_options(argc, argv);
        app::follow(options.server, app::PodStore(options.directory));
    } catch (const std::exception& error) {
        app::log(error.what());
        return autosize::exit_status(error);
    }
}
