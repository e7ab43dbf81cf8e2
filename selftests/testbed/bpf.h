// SPDX-License-Identifier: GPL-2.0
// A BPF policy, the congestion hook or the BPF engine, loaded by tcp-autosize for the life of the
// object.
#pragma once

#include <string>

#include "selftests/testbed/system.h"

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

// It sizes the cgroup's senders, under the wmem_max that the manual advises.
class BpfEngine {
public:
    explicit BpfEngine(std::string cgroup = "/");
    BpfEngine(const BpfEngine&) = delete;
    BpfEngine& operator=(const BpfEngine&) = delete;
    ~BpfEngine();

private:
    ScopedSysctl wmem_max_{"net.core.wmem_max", "67108864"};
    std::string cgroup_;
};

} // namespace testbed
