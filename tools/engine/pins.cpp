// SPDX-License-Identifier: GPL-2.0
#include "engine/pins.h"

#include <array>
#include <numeric>

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <sys/file.h>
#include <sys/vfs.h>
#include <unistd.h>

namespace autosize::engine {
namespace {

constexpr std::array pinned_names{"tas_rules", "tas_loans",      "tas_facts", "tas_counters",
                                  "tas_head",  "tas_journal",    "tas_size",  "tas_sysctl",
                                  "tas_list",  "tas_list_large", "tas_review"};

template <typename Value, typename Key>
Value look_up(int map, Key key) {
    Value value{};
    check(::bpf_map_lookup_elem(map, &key, &value), "read a map of the BPF engine");
    return value;
}

std::string bpf_mount() {
    return host_root() + "/sys/fs/bpf";
}

const char* name_of(Program program) {
    return program == Program::sizing ? "tas_size" : "tas_sysctl";
}

bpf_attach_type type_of(Program program) {
    return program == Program::sizing ? BPF_CGROUP_SOCK_OPS : BPF_CGROUP_SYSCTL;
}

Descriptor open_directory(const std::string& path) {
    return Descriptor(::open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
}

} // namespace

std::string pin_directory() {
    return fmt::format("{}/tcp_autosize-{}", bpf_mount(), TAS_ENGINE_FORMAT);
}

bool is_loaded() {
    return exists(pin_directory());
}

Lock::Lock() : mount_(open_directory(bpf_mount())) {
    if (!mount_ && errno == EACCES)
        throw Rejection(EPERM, "");
    struct statfs system {};
    if (!mount_ || ::fstatfs(mount_.get(), &system) != 0 || system.f_type != BPF_FS_MAGIC)
        throw Error("the BPF engine keeps its state in {0}, which is not mounted; run: "
                    "sudo mount -t bpf bpf {0}",
                    bpf_mount());
    check(::flock(mount_.get(), LOCK_EX), "lock", bpf_mount());
}

std::optional<Pins> Pins::open(const std::string& directory) {
    if (!exists(directory))
        return std::nullopt;
    Pins pins;
    for (const char* name : pinned_names) {
        const auto path = fmt::format("{}/{}", directory, name);
        const int object = ::bpf_obj_get(path.c_str());
        if (object == -ENOENT || object == -EACCES)
            return std::nullopt;
        pins.objects_.emplace(name, Descriptor(object, "open", path));
    }
    return pins;
}

std::uint64_t Pins::fact(tas_engine_fact which) const {
    return look_up<std::uint64_t, std::uint32_t>(get("tas_facts"), which);
}

void Pins::set_fact(tas_engine_fact which, std::uint64_t value) const {
    const std::uint32_t key = which;
    check(::bpf_map_update_elem(get("tas_facts"), &key, &value, BPF_ANY),
          "write a map of the BPF engine");
}

std::uint64_t Pins::counter(tas_engine_counter which) const {
    const std::uint32_t key = which;
    std::vector<std::uint64_t> values(check(::libbpf_num_possible_cpus(), "count the CPUs"));
    check(::bpf_map_lookup_elem(get("tas_counters"), &key, values.data()),
          "read a counter of the BPF engine");
    return std::accumulate(values.begin(), values.end(), std::uint64_t{0});
}

Entries Pins::entries() const {
    Entries all;
    CgroupId key{};
    while (::bpf_map_get_next_key(get("tas_rules"), &key, &key) == 0)
        if (const auto found = entry(key))
            all.emplace(key, *found);
    return all;
}

std::optional<tas_engine_rule> Pins::entry(CgroupId cgroup) const {
    tas_engine_rule found{};
    return ::bpf_map_lookup_elem(get("tas_rules"), &cgroup, &found) == 0 ? std::optional(found)
                                                                         : std::nullopt;
}

void Pins::put(CgroupId cgroup, const tas_engine_rule& entry) const {
    const int result = ::bpf_map_update_elem(get("tas_rules"), &cgroup, &entry, BPF_ANY);
    if (result == -E2BIG)
        throw Rejection(ENOSPC, "there are too many rules");
    check(result, "write a rule of the BPF engine");
    // An account that is there keeps its loans, and without one nothing is lent.
    const std::uint64_t nothing = 0;
    ::bpf_map_update_elem(get("tas_loans"), &entry.account, &nothing, BPF_NOEXIST);
}

void Pins::erase(CgroupId cgroup, const tas_engine_rule& entry) const {
    ::bpf_map_delete_elem(get("tas_rules"), &cgroup);
    ::bpf_map_delete_elem(get("tas_loans"), &entry.account);
}

void Pins::attach(Program program, const std::string& directory) const {
    const auto cgroup = open_directory(directory);
    const int code = cgroup ? -::bpf_prog_attach(get(name_of(program)), cgroup.get(),
                                                 type_of(program), BPF_F_ALLOW_MULTI)
                            : errno;
    // The kernel answers EINVAL if the program is there already.
    if (code == 0 || code == EINVAL)
        return;
    if (code == EPERM)
        throw Rejection(EEXIST, fmt::format("{} or a cgroup above it has a BPF program that allows "
                                            "no other beside it; see 'bpftool cgroup tree'",
                                            directory));
    throw Rejection(code, "");
}

void Pins::detach(Program program, const std::string& directory) const {
    if (const auto cgroup = open_directory(directory))
        ::bpf_prog_detach2(get(name_of(program)), cgroup.get(), type_of(program));
}

// The kernel gives up with EAGAIN after a million sockets for which there was nothing to write.
std::string Pins::iterate(const std::string& name) const {
    const Descriptor iterator(::bpf_iter_create(get(name)), "list the connections");
    std::string bytes;
    std::array<char, 1 << 15> buffer{};
    for (ssize_t length = 0; (length = ::read(iterator.get(), buffer.data(), buffer.size())) != 0;)
        if (length > 0 || errno != EAGAIN)
            bytes.append(buffer.data(), check(length, "list the connections"));
    return bytes;
}

std::vector<Record> Pins::list(Listing listing) const {
    const auto bytes = iterate(listing == Listing::all ? "tas_list" : "tas_list_large");
    std::vector<Record> records(bytes.size() / sizeof(Record));
    bytes.copy(reinterpret_cast<char*>(records.data()), records.size() * sizeof(Record));
    return records;
}

void Pins::review() const {
    iterate("tas_review");
}

std::uint64_t Pins::last_number() const {
    struct Locked {
        tas_engine_head head;
        bpf_spin_lock lock;
    };
    return look_up<Locked, std::uint32_t>(get("tas_head"), 0).head.written;
}

Record Pins::record(std::uint64_t number) const {
    return look_up<Record, std::uint32_t>(get("tas_journal"), number % TAS_ENGINE_JOURNAL_LEN);
}

} // namespace autosize::engine
