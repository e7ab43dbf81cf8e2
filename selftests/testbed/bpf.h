// SPDX-License-Identifier: GPL-2.0
// A BPF policy, or the congestion hook, loaded by tcp-autosize for the life of the object.
#pragma once

#include <string>

namespace testbed {

class LoadedBpf {
public:
    // A policy comes from $BUILD/<directory>/<name>.bpf.o.  The module must outlive this.
    explicit LoadedBpf(std::string name, const std::string& directory = "bpf");
    LoadedBpf(const LoadedBpf&) = delete;
    LoadedBpf& operator=(const LoadedBpf&) = delete;
    ~LoadedBpf();

private:
    std::string name_;
};

} // namespace testbed
