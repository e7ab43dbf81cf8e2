// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/cost/profile.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <fstream>
#include <vector>

#include <linux/perf_event.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include <fmt/core.h>

namespace cost {
namespace {

using testbed::check;

// A prime, so that the samples do not fall in step with a loop.
constexpr std::uint64_t period_ns = 20'011;
constexpr std::size_t page = 4096;
// Enough for 40 busy seconds.
constexpr std::size_t ring_pages = 8192;
constexpr std::size_t functions_shown = 24;

struct Sample {
    perf_event_header header;
    std::uint64_t address;
};

int open_clock() {
    perf_event_attr attr{};
    attr.type = PERF_TYPE_SOFTWARE;
    attr.size = sizeof attr;
    attr.config = PERF_COUNT_SW_CPU_CLOCK;
    attr.sample_period = period_ns;
    attr.sample_type = PERF_SAMPLE_IP;
    attr.exclude_idle = 1;
    return static_cast<int>(::syscall(SYS_perf_event_open, &attr, -1, 0, -1, 0));
}

std::map<std::uint64_t, std::string> read_symbols() {
    std::map<std::uint64_t, std::string> symbols{{0, "user space"}};
    std::ifstream file("/proc/kallsyms");
    for (std::string line; std::getline(file, line);) {
        std::ranges::replace(line, '\t', ' ');
        if (line[17] == 't' || line[17] == 'T')
            symbols.emplace_hint(symbols.end(), std::stoull(line, nullptr, 16), line.substr(19));
    }
    return symbols;
}

} // namespace

Sampler::Sampler() : event_(open_clock(), "sample the CPU's clock") {
    // Or each sleep would end at a sample, and the next ones would always hit the same places.
    check(::prctl(PR_SET_TIMERSLACK, 1), "set the timer slack");
    const std::size_t size = (1 + ring_pages) * page;
    void* start = ::mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, event_.get(), 0);
    check(start == MAP_FAILED ? -1 : 0, "map the samples");
    ring_ = {static_cast<char*>(start), size};
}

Sampler::~Sampler() {
    ::munmap(ring_.data(), ring_.size());
}

Profile Sampler::finish(double units) const {
    check(::ioctl(event_.get(), PERF_EVENT_IOC_DISABLE, 0), "stop sampling");
    const auto symbols = read_symbols();
    const auto end = reinterpret_cast<const perf_event_mmap_page*>(ring_.data())->data_head;
    Profile profile;
    for (std::size_t at = 0; at < end;) {
        const auto* sample = reinterpret_cast<const Sample*>(&ring_[page + at]);
        if (sample->header.type == PERF_RECORD_SAMPLE)
            profile[std::prev(symbols.upper_bound(sample->address))->second] += period_ns / units;
        at += sample->header.size;
    }
    return profile;
}

void print_difference(const Profile& before, const Profile& after) {
    Profile added = after;
    for (const auto& [function, instructions] : before)
        added[function] -= instructions;
    std::vector<std::pair<std::string, double>> ranked(added.begin(), added.end());
    // Sampling alone moves a function that both profiles have by up to this much.
    std::erase_if(ranked, [&before](const auto& entry) {
        return before.contains(entry.first) && std::abs(entry.second) < before.at(entry.first) / 2;
    });
    std::ranges::sort(ranked, std::greater{},
                      [](const auto& entry) { return std::abs(entry.second); });
    ranked.resize(std::min(ranked.size(), functions_shown));
    for (const auto& [function, instructions] : ranked)
        fmt::print("  {:>+10.1f}  {}\n", instructions, function);
}

} // namespace cost
