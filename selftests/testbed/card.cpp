// SPDX-License-Identifier: GPL-2.0
#include "selftests/testbed/card.h"

#include <cstdlib>
#include <iterator>
#include <sstream>
#include <thread>
#include <vector>

#include <fmt/core.h>

namespace testbed {
namespace {

using namespace std::chrono_literals;

// Ethernet takes a few seconds to negotiate.
constexpr int carrier_checks = 100;
constexpr Duration carrier_interval = 200ms;

std::string card_name(std::size_t index) {
    const char* variable = std::getenv("TCP_AUTOSIZE_CARDS");
    std::istringstream words(variable == nullptr ? "" : variable);
    const std::vector<std::string> names(std::istream_iterator<std::string>(words), {});
    if (names.size() != 2)
        throw std::runtime_error("this needs two cards: give scripts/vm.sh --cards, or name them "
                                 "in TCP_AUTOSIZE_CARDS");
    return names.at(index);
}

} // namespace

Card::Card(std::size_t index, const Netns& netns, std::string name, const std::string& address,
           Bytes mtu)
    : netns_(netns), name_(std::move(name)) {
    const std::string own_name = card_name(index);
    const std::string directory = "/sys/class/net/" + own_name;
    own_settings_ = fmt::format("name {} address {} mtu {}", shell_word(own_name),
                                read_text(directory + "/address"), read_text(directory + "/mtu"));
    shell(fmt::format("ip link set {} netns {} name {} address {} mtu {}", shell_word(own_name),
                      netns.path(), name_, address, mtu.count));
}

Card::~Card() {
    clean_up([this] {
        netns_.shell(fmt::format("ip link set {0} down && ip link set {0} netns {1} {2}", name_,
                                 Netns("/proc/thread-self/ns/net").path(), own_settings_));
    });
}

void Card::await_carrier() const {
    for (int checks = 0;
         netns_.shell("ip link show " + name_).find("state UP") == std::string::npos; ++checks) {
        if (checks == carrier_checks)
            throw std::runtime_error("a card has no carrier; are the two wired to each other?");
        std::this_thread::sleep_for(carrier_interval);
    }
}

} // namespace testbed
