// SPDX-License-Identifier: GPL-2.0
// Runs this same program, with the same arguments, in a fresh VM on virtual time.
#pragma once

#include <span>
#include <string>

#include "selftests/bench/tool/options.h"

namespace bench {

class Guest {
public:
    Guest(const Options& options, std::span<char*> arguments);

    // Safe to call from several threads; each call boots its own VM.
    Result run(std::size_t case_index, const Scenario& scenario) const;

    // All of it in one boot.
    std::vector<Case> run_experiment(std::size_t index, Duration length) const;

    std::string kernel_release() const;

private:
    std::string boot(const std::string& option, std::size_t index, Duration length,
                     const std::string& cards) const;

    std::string kernel_;
    std::string environment_;
    std::string command_;
};

} // namespace bench
