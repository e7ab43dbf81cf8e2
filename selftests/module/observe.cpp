// SPDX-License-Identifier: GPL-2.0
// vm: --virtual-time
// kernels: any
//
// What the module reports through its tracepoints, and that under observe it only reports.
#include <map>
#include <sstream>
#include <vector>

#include "fixture.h"

namespace selftest {
namespace {

using Fields = std::map<std::string, std::string>;

// Records one of the module's tracepoints.
class Trace {
public:
    explicit Trace(const std::string& event)
        : switch_(tracefs + "events/tcp_autosize/tcp_autosize_" + event + "/enable") {
        write_file(tracefs + "trace", "");
        write_file(switch_, "1");
    }
    ~Trace() {
        clean_up([this] { write_file(switch_, "0"); });
    }

    // The values of one field, oldest first, from the events that have all the wanted fields.
    std::vector<std::uint64_t> values(const std::string& field, const Fields& wanted) const {
        std::vector<std::uint64_t> found;
        std::istringstream lines(read_text(tracefs + "trace"));
        for (std::string line; std::getline(lines, line);) {
            const Fields fields = parse(line);
            if (std::includes(fields.begin(), fields.end(), wanted.begin(), wanted.end()))
                found.push_back(std::stoull(fields.at(field)));
        }
        return found;
    }

    std::uint64_t median(const std::string& field, const Fields& wanted) const {
        auto found = values(field, wanted);
        std::sort(found.begin(), found.end());
        return found.at(found.size() / 2);
    }

private:
    static Fields parse(const std::string& line) {
        Fields fields;
        std::istringstream words(line);
        for (std::string word; words >> word;)
            if (const auto at = word.find('='); at != std::string::npos)
                fields[word.substr(0, at)] = word.substr(at + 1);
        return fields;
    }

    inline static const std::string tracefs = "/sys/kernel/tracing/";
    std::string switch_;
};

Fields buffer_of(const Socket& socket, const char* direction) {
    return {{"sport", std::to_string(socket.local_address().port())}, {"dir", direction}};
}

std::vector<Fields> both_buffers(const Stream& stream) {
    return {buffer_of(stream.sender(), "send"), buffer_of(stream.receiver(), "recv")};
}

using Tracepoint = ModuleTest;

TEST_F(Tracepoint, RttIsThePaths) {
    module.enable();
    const Stream stream(connect(network), {.write_rate = 20_Mbit});
    std::this_thread::sleep_for(settling_time);
    const Trace trace("rtt");
    std::this_thread::sleep_for(2s);
    for (const auto& buffer : both_buffers(stream))
        EXPECT_NEAR(trace.median("rtt_us", buffer), long_path.rtt / 1us, 15'000)
            << buffer.at("dir");
}

TEST_F(Tracepoint, BandwidthDelayIsTheFlows) {
    constexpr Rate rate = 20_Mbit;
    constexpr auto expected = static_cast<double>((rate * long_path.rtt).count);
    module.enable();
    const Stream stream(connect(network), {.write_rate = rate});
    std::this_thread::sleep_for(settling_time);
    const Trace trace("bdp");
    std::this_thread::sleep_for(2s);
    for (const auto& buffer : both_buffers(stream))
        EXPECT_NEAR(trace.median("bdp", buffer), expected, expected / 4) << buffer.at("dir");
}

TEST_F(Tracepoint, ResizesEndAtTheRealSizes) {
    constexpr Bytes max_buf = 600_KiB;
    module.set("max_buf", max_buf);
    module.enable();
    const Trace trace("resize");
    const Stream stream(connect(network));
    std::this_thread::sleep_for(settling_time);

    for (auto buffer : both_buffers(stream)) {
        buffer["observed"] = "0";
        const auto grants = trace.values("grant", buffer);
        ASSERT_GT(grants.size(), 1U);
        EXPECT_LT(grants.front(), grants.back());
        EXPECT_EQ(grants.back(), max_buf.count);
        EXPECT_EQ(trace.values("reason", buffer).back(), TCP_AUTOSIZE_REASON_CEILING);
    }
    // The module marks a size as its own by making it odd.
    EXPECT_EQ(sndbuf(stream.sender()), max_buf - 1_B);
}

TEST_F(Tracepoint, ShareDividesTheBudget) {
    constexpr Bytes budget = 1_MiB;
    module.set("send_budget", budget);
    module.enable();
    const Trace trace("share");
    const Stream first(connect(network));
    const Stream second(connect(network));
    std::this_thread::sleep_for(settling_time);

    const Fields pool{{"dir", "send"}, {"budget", std::to_string(budget.count)}};
    const auto shares = trace.values("share", pool);
    ASSERT_FALSE(shares.empty());
    EXPECT_LE(Bytes{shares.back()}, budget / 2);
    EXPECT_GT(Bytes{shares.back()}, budget / 4);
}

class Observe : public ModuleTest {
protected:
    Observe() { module.set("observe", "1"); }
};

TEST_F(Observe, ChangesNoSocket) {
    const Stream stock(connect(network));
    const Rate stock_goodput = settled_goodput(stock);

    module.enable();
    const Stream stream(connect(network));
    EXPECT_NEAR(settled_goodput(stream).mbit(), stock_goodput.mbit(), stock_goodput.mbit() / 5);
    EXPECT_EQ(stream.receiver().info().tcpi_rcv_wscale, stock.receiver().info().tcpi_rcv_wscale);
    EXPECT_EQ(sndbuf(stream.sender()), low_ceiling);
    EXPECT_EQ(rcvbuf(stream.receiver()), low_ceiling);
}

TEST_F(Observe, ReportsWhatItWouldDo) {
    constexpr Bytes max_buf = 160_KiB;
    module.set("max_buf", max_buf);
    module.enable();
    const Trace trace("resize");
    const Stream stream(connect(network));
    std::this_thread::sleep_for(settling_time);

    for (auto buffer : both_buffers(stream)) {
        buffer["observed"] = "1";
        const auto grants = trace.values("grant", buffer);
        ASSERT_FALSE(grants.empty()) << buffer.at("dir");
        EXPECT_EQ(grants.back(), max_buf.count);
    }
    EXPECT_EQ(sndbuf(stream.sender()), low_ceiling);
    EXPECT_EQ(rcvbuf(stream.receiver()), low_ceiling);
}

TEST_F(Observe, CanBeSwitchedUnderTraffic) {
    module.set("observe", "0");
    module.enable();
    const Stream stream(connect(network));
    ASSERT_GT(settled_goodput(stream), full_speed);
    module.set("observe", "1");
    EXPECT_LT(settled_goodput(stream), throttled);
    module.set("observe", "0");
    EXPECT_TRUE(eventually(30s, [&] { return stream.goodput(1s) > full_speed; }));
    expect_no_receive_drops();
}

} // namespace
} // namespace selftest
