// SPDX-License-Identifier: GPL-2.0
#include "selftests/testbed/bpf.h"

#include "selftests/testbed/system.h"
#include "tcp_autosize.h"

namespace testbed {

LoadedBpf::LoadedBpf(std::string name, const std::string& directory) : name_(std::move(name)) {
    require_vm();
    const auto file = "\"$BUILD\"/" + shell_word(directory + "/" + name_ + ".bpf.o");
    shell("tcp-autosize policy load " + (name_ == TCP_AUTOSIZE_CONGESTION_NAME ? name_ : file));
}

LoadedBpf::~LoadedBpf() {
    clean_up([this] {
        if (name_ == TCP_AUTOSIZE_CONGESTION_NAME)
            write_sysctl("net.tcp_autosize.send_hook", "packet");
        shell("tcp-autosize policy unload " + shell_word(name_));
    });
}

} // namespace testbed
