// SPDX-License-Identifier: GPL-2.0
#include "base/signals.h"

#include <algorithm>
#include <csignal>

#include <poll.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "base/error.h"

namespace autosize {
namespace {

int divert(std::initializer_list<int> numbers) {
    sigset_t set;
    ::sigemptyset(&set);
    for (const int number : numbers)
        ::sigaddset(&set, number);
    check(::sigprocmask(SIG_BLOCK, &set, nullptr), "block signals");
    return check(::signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC), "receive signals");
}

timespec time_until(Clock::time_point deadline) {
    const auto left = std::max(deadline - Clock::now(), Clock::duration::zero());
    const auto whole = std::chrono::floor<std::chrono::seconds>(left);
    return {whole.count(), std::chrono::nanoseconds(left - whole).count()};
}

} // namespace

Signals::Signals(std::initializer_list<int> numbers) : queue_(divert(numbers)) {}

int Signals::wait(std::optional<Clock::time_point> deadline,
                  std::initializer_list<int> descriptors) const {
    std::vector<pollfd> watched{{queue_.get(), POLLIN, 0}};
    for (const int descriptor : descriptors)
        watched.push_back({descriptor, POLLIN, 0});
    const timespec limit = deadline ? time_until(*deadline) : timespec{};
    if (::ppoll(watched.data(), watched.size(), deadline ? &limit : nullptr, nullptr) < 0 &&
        errno != EINTR)
        check(-1, "wait");

    signalfd_siginfo signal{};
    return ::read(queue_.get(), &signal, sizeof(signal)) > 0 ? static_cast<int>(signal.ssi_signo)
                                                             : 0;
}

} // namespace autosize
