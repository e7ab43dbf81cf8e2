// SPDX-License-Identifier: GPL-2.0
#include "testbed/bpf.h"

#include "tcp_autosize.h"
#include "testbed/system.h"

namespace testbed {

LoadedBpf::LoadedBpf(std::string name, const std::string& directory) : name_(std::move(name)) {
    require_vm();
    const auto file = "\"$BUILD\"/" + quoted(directory + "/" + name_ + ".bpf.o");
    shell("tcp-autosize policy load " + (name_ == TCP_AUTOSIZE_CONGESTION_NAME ? name_ : file));
}

LoadedBpf::~LoadedBpf() {
    clean_up([this] {
        if (name_ == TCP_AUTOSIZE_CONGESTION_NAME)
            write_sysctl("net.tcp_autosize.send_hook", "packet");
        shell("tcp-autosize policy unload " + quoted(name_));
    });
}

} // namespace testbed
