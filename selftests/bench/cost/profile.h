// SPDX-License-Identifier: GPL-2.0
// Which of the kernel's functions the instructions go to, by sampling on a timer.
#pragma once

#include <map>
#include <span>
#include <string>

#include "selftests/testbed/system.h"

namespace cost {

// Instructions by function.  Those of a module end in its name.
using Profile = std::map<std::string, double>;

// Samples from its making until finish().
class Sampler {
public:
    Sampler();
    Sampler(const Sampler&) = delete;
    Sampler& operator=(const Sampler&) = delete;
    ~Sampler();

    Profile finish(double units) const;

private:
    testbed::Descriptor event_;
    std::span<char> ring_;
};

// Prints the functions that differ most.
void print_difference(const Profile& before, const Profile& after);

} // namespace cost
