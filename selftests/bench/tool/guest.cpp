// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/tool/guest.h"

#include <cstdlib>
#include <filesystem>

#include <fmt/core.h>

#include "selftests/bench/tool/json.h"
#include "selftests/testbed/system.h"

namespace bench {
namespace {

using namespace std::chrono_literals;
using testbed::shell;
using testbed::shell_word;

// tcp_mem follows from the guest's memory, so the size is part of the method.
constexpr const char* guest_memory = "8G";

// A busy guest runs some tens of times slower than its clock; these only have to catch a hang.
constexpr int most_slowdown = 120;
constexpr Duration boot_allowance = 300s;

} // namespace

Guest::Guest(const Options& options, std::span<char*> arguments) : kernel_(options.kernel) {
    const auto self = std::filesystem::read_symlink("/proc/self/exe");
    if (std::getenv("BUILD") == nullptr)
        environment_ += " BUILD=" + shell_word(self.parent_path().parent_path().string());
    if (!options.ko.empty())
        environment_ += " TCP_AUTOSIZE_KO=" + shell_word(options.ko);
    command_ = shell_word(self.string());
    for (const char* argument : arguments)
        command_ += " " + shell_word(argument);
}

std::string Guest::boot(const std::string& option, std::size_t index, Duration length,
                        const std::string& cards) const {
    const auto timeout = (boot_allowance + length * most_slowdown) / 1s;
    return shell(
        fmt::format("{} {} --kernel {} --virtual-time --memory {} --timeout {} {} -- {} {} {}",
                    environment_, shell_word(SOURCE_DIR "/scripts/vm.sh"), kernel_, guest_memory,
                    timeout, cards.empty() ? "" : "--cards " + cards, command_, option, index));
}

Result Guest::run(std::size_t case_index, const Scenario& scenario) const {
    return decode_result(boot("--guest-case", case_index, scenario.measured.to, scenario.cards));
}

std::vector<Case> Guest::run_experiment(std::size_t index, Duration length) const {
    return decode_cases(boot("--guest-experiment", index, length, ""));
}

std::string Guest::kernel_release() const {
    return shell(shell_word(SOURCE_DIR "/scripts/kernel.sh") + " release " + kernel_);
}

} // namespace bench
