// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
//
// Clients that write a whole request to a blocking echo server, and only then read.  A budget may
// stall them for good, but never in silence.
#include <list>
#include <set>

#include <nlohmann/json.hpp>

#include "kernel/monitor.h"
#include "selftests/tools/lib/guest.h"

namespace selftest {
namespace {

using autosize::Endpoint;
using testing::AllOf;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

constexpr int clients = 32;
constexpr std::size_t request_size = 400'000;

class Echo {
public:
    explicit Echo(Connection connection)
        : connection_(std::move(connection)), server_([this] { serve(); }),
          client_([this] { ask(); }) {}
    Echo(const Echo&) = delete;
    Echo& operator=(const Echo&) = delete;
    // This wakes the threads of one that is stalled.
    ~Echo() {
        ::shutdown(connection_.sender.fd(), SHUT_RDWR);
        ::shutdown(connection_.receiver.fd(), SHUT_RDWR);
    }

    bool finished() const { return finished_; }
    Endpoint client() const { return {"10.0.1.1", connection_.sender.local_address().port()}; }

private:
    void serve() const {
        const int socket = connection_.receiver.fd();
        std::vector<char> piece(16384);
        ssize_t length = 0;
        while ((length = ::recv(socket, piece.data(), piece.size(), 0)) > 0)
            if (::send(socket, piece.data(), length, MSG_NOSIGNAL) != length)
                return;
    }

    void ask() {
        const int socket = connection_.sender.fd();
        std::vector<char> data(request_size);
        finished_ = ::send(socket, data.data(), data.size(), MSG_NOSIGNAL) == std::ssize(data) &&
                    ::recv(socket, data.data(), data.size(), MSG_WAITALL) == std::ssize(data);
    }

    Connection connection_;
    std::atomic<bool> finished_ = false;
    std::jthread server_;
    std::jthread client_;
};

struct EchoCrowd : Guest {
    EchoCrowd() : Guest({{100_Mbit, 40ms, 1'000'000_B}}) {}

    // They all begin at once.
    void start() {
        std::vector<Connection> connections;
        connections.reserve(clients);
        for (int index = 0; index < clients; ++index)
            connections.push_back(connect_in(web));
        for (auto& connection : connections) {
            connection.sender.reset_on_close();
            connection.receiver.reset_on_close();
            echoes.emplace_back(std::move(connection));
        }
    }

    std::set<Endpoint> unfinished() const {
        std::set<Endpoint> waiting;
        for (const auto& echo : echoes)
            if (!echo.finished())
                waiting.insert(echo.client());
        return waiting;
    }

    // Both ends of each connection that an event has named so far.
    const std::set<Endpoint>& announced() {
        for (const auto& event : monitor.take())
            if (event.connection)
                heard.insert({event.connection->local, event.connection->remote});
        return heard;
    }

    static std::set<Endpoint> named_by_status() {
        const auto status = nlohmann::json::parse(shell("tcp-autosize status --json"));
        std::set<Endpoint> ends;
        for (const auto& connection : status.at("stalled"))
            for (const char* end : {"local", "remote"})
                ends.insert({connection.at(end).at("address").get<std::string>(),
                             connection.at(end).at("port").get<std::uint16_t>()});
        return ends;
    }

    Cgroup web{"web"};
    autosize::Monitor monitor;
    std::set<Endpoint> heard;
    std::list<Echo> echoes;
};

TEST_F(EchoCrowd, EachClientFinishesOrIsNamedAndALargerBudgetFreesIt) {
    enable(web, {.budget = {4_MiB, 4_MiB}});
    start();
    ASSERT_TRUE(eventually(20s, [&] { return std::ranges::includes(announced(), unfinished()); }));
    // By now, one that was only slow has finished.
    std::this_thread::sleep_for(5s);
    const auto named = named_by_status();
    const auto stalled = unfinished();
    EXPECT_TRUE(std::ranges::includes(named, stalled));
    if (noted("stalled", stalled.size()) > 0) {
        EXPECT_THAT(shell("tcp-autosize"),
                    AllOf(HasSubstr("A budget has stalled"), HasSubstr("budgets of /web")));
        EXPECT_THAT(shell("tcp-autosize sockets"), HasSubstr("stalled, "));
        EXPECT_GT(kernel.rules().front().pool.send.stalled, 0);
        EXPECT_GE(counter("budget_stalls"), stalled.size());
    }

    enable(web, {.budget = {128_MiB, 128_MiB}});
    EXPECT_TRUE(eventually(60s, [&] { return unfinished().empty(); }));
    EXPECT_TRUE(eventually(10s, [&] { return rule_of(web).pool.send.stalled == 0; }));
    EXPECT_THAT(named_by_status(), IsEmpty());
}

TEST_F(EchoCrowd, WithoutANamedBudgetAllFinishAndNoneIsNamed) {
    enable(web);
    start();
    EXPECT_TRUE(eventually(20s, [&] { return unfinished().empty(); }));
    EXPECT_TRUE(throughout(4s, [&] { return announced().empty(); }));
    EXPECT_THAT(shell("tcp-autosize"), Not(HasSubstr("stalled")));
}

} // namespace
} // namespace selftest
