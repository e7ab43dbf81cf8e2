// SPDX-License-Identifier: GPL-2.0
#include "selftests/testbed/busy.h"

#include "selftests/testbed/system.h"

namespace testbed {

void start_busy_clock() {
    require_vm();
    shell(R"(test -d /sys/module/idle || insmod "${TCP_AUTOSIZE_KO%/*}/idle/idle.ko")");
}

Duration busy_time() {
    const std::chrono::microseconds idle(
        std::stoll(read_text("/sys/module/idle/parameters/microseconds")));
    return Clock::now().time_since_epoch() - idle;
}

} // namespace testbed
