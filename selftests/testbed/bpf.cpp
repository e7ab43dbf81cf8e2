// SPDX-License-Identifier: GPL-2.0
#include "selftests/testbed/bpf.h"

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

BpfEngine::BpfEngine(std::string cgroup) : cgroup_(std::move(cgroup)) {
    shell("tcp-autosize enable --engine bpf " + shell_word(cgroup_));
}

BpfEngine::~BpfEngine() {
    clean_up([this] { shell("tcp-autosize disable " + shell_word(cgroup_)); });
}

} // namespace testbed
