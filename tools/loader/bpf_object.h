// SPDX-License-Identifier: GPL-2.0
// A compiled BPF file with one struct_ops in it, on its way into the kernel.
#pragma once

#include <memory>

#include "base/error.h"
#include "kernel/settings.h"

struct bpf_map;
struct bpf_object;

namespace autosize {

struct BtfValue;

enum class OpsType { policy, congestion_control };

// The name of the kernel's struct.
std::string to_string(OpsType type);

// The kernel or libbpf refused a program.  what() has the cause in one line.
class ProgramRefused : public Error {
public:
    ProgramRefused(const std::string& message, std::vector<std::string> log)
        : Error("{}", message), log_(std::move(log)) {}

    // The last lines of the verifier's log, or of libbpf's.
    const std::vector<std::string>& log() const { return log_; }

private:
    std::vector<std::string> log_;
};

// One thread at a time, across all objects: libbpf's log is global.
class BpfObject {
public:
    // Needs neither the kernel nor privileges.  Messages call the image by its label.
    BpfObject(std::string label, std::string image, OpsType type);
    BpfObject(const BpfObject&) = delete;
    BpfObject& operator=(const BpfObject&) = delete;

    std::string name() const;
    bool has_callback(std::string_view member) const;

    // Before verify(): leaves it unset, and its program unloaded.
    void drop_callback(std::string_view member);

    // Passes the programs through the verifier.  Throws ProgramRefused.
    void verify();

    // After verify().  The struct_ops then outlives this object and the process.
    void install();

private:
    struct Close {
        void operator()(bpf_object* object) const;
    };

    void find_ops(OpsType type);
    BtfValue value() const;

    std::string label_;
    std::string image_;
    std::string verifier_log_;
    std::unique_ptr<bpf_object, Close> object_;
    bpf_map* ops_ = nullptr;
};

} // namespace autosize
