// SPDX-License-Identifier: GPL-2.0
// Hands a socket to NBD.  The device has no size and makes no request, so the test's own stream
// goes on, with a reader as slow as it likes.
#pragma once

#include <future>

#include <fcntl.h>
#include <linux/nbd.h>
#include <sys/ioctl.h>

#include "selftests/lib/selftest.h"

namespace selftest {

class Nbd {
public:
    explicit Nbd(const Socket& socket) {
        shell("modprobe nbd");
        device_ = Descriptor(::open("/dev/nbd1", O_RDWR | O_CLOEXEC), "open the device");
        check(::ioctl(device_.get(), NBD_SET_SOCK, socket.fd()), "hand the socket over");
        running_ = std::async(std::launch::async, [this] { ::ioctl(device_.get(), NBD_DO_IT); });
    }

private:
    Descriptor device_;
    std::future<void> running_; // until the peer has closed
};

} // namespace selftest
