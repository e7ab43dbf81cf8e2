// SPDX-License-Identifier: GPL-2.0
#include "selftests/testbed/busy.h"

#include <filesystem>

#include "selftests/testbed/system.h"

namespace testbed {

Duration busy_time() {
    const std::string counter = "/sys/module/idle/parameters/microseconds";
    if (!std::filesystem::exists(counter)) {
        require_vm();
        shell(R"(insmod "${TCP_AUTOSIZE_KO%/*}/idle/idle.ko")");
    }
    const std::chrono::microseconds idle(std::stoll(read_text(counter)));
    return Clock::now().time_since_epoch() - idle;
}

} // namespace testbed
