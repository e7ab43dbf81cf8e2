// SPDX-License-Identifier: GPL-2.0
#include "loader/bpf_object.h"

#include <bpf/libbpf.h>
#include <elf.h>

#include "base/text.h"
#include "loader/btf_layout.h"
#include "loader/libbpf_log.h"

namespace autosize {
namespace {

bool is_bpf_elf(std::string_view image) {
    Elf64_Ehdr header{};
    if (image.size() < sizeof(header) || !image.starts_with(ELFMAG))
        return false;
    std::memcpy(&header, image.data(), sizeof(header));
    return header.e_machine == EM_BPF;
}

} // namespace

std::string to_string(OpsType type) {
    return type == OpsType::policy ? "tcp_autosize_ops" : "tcp_congestion_ops";
}

void BpfObject::Close::operator()(bpf_object* object) const {
    ::bpf_object__close(object);
}

BpfObject::BpfObject(std::string label, std::string image, OpsType type)
    : label_(std::move(label)), image_(std::move(image)), verifier_log_(verifier_log_size, '\0') {
    if (!is_bpf_elf(image_))
        throw Error("{} is not a BPF object; make one with: clang -O2 -g -target bpf -c", label_);

    bpf_object_open_opts options{};
    options.sz = sizeof(options);
    options.object_name = "tcp_autosize";
    options.kernel_log_buf = verifier_log_.data();
    options.kernel_log_size = verifier_log_.size();
    const Warnings warnings;
    object_.reset(::bpf_object__open_mem(image_.data(), image_.size(), &options));
    if (const int code = errno; !object_) {
        const auto cause = warnings.cause(code);
        throw Error("cannot read {}: {}", label_,
                    cause.starts_with("BTF is required") ? "it has no BTF; compile it with -g"
                                                         : cause);
    }
    find_ops(type);
}

void BpfObject::find_ops(OpsType type) {
    std::size_t count = 0;
    for (bpf_map* map = nullptr; (map = ::bpf_object__next_map(object_.get(), map)) != nullptr;) {
        if (::bpf_map__type(map) == BPF_MAP_TYPE_STRUCT_OPS) {
            ops_ = map;
            ++count;
        }
    }
    if (count != 1)
        throw Error("{} must define one struct {} in the section .struct_ops, but has {} there",
                    label_, to_string(type), count);

    const auto ops = value();
    const std::string found =
        ::btf__name_by_offset(ops.types, ::btf__type_by_id(ops.types, ops.type)->name_off);
    if (found != to_string(type))
        throw Error("{} defines a struct {}, not a struct {}", label_, found, to_string(type));
    // From .struct_ops.link, it would last only as long as a descriptor.
    ::bpf_map__set_map_flags(ops_, 0);
}

BtfValue BpfObject::value() const {
    std::size_t size = 0;
    const auto* data = static_cast<const char*>(::bpf_map__initial_value(ops_, &size));
    return {::bpf_object__btf(object_.get()), ::bpf_map__btf_value_type_id(ops_), {data, size}};
}

std::string BpfObject::name() const {
    return value()["name"].text();
}

bool BpfObject::has_callback(std::string_view member) const {
    return !value()[member].is_zero();
}

void BpfObject::drop_callback(std::string_view member) {
    // Until the object is loaded, libbpf lets its user write these bytes.
    if (const auto slot = value()[member].bytes; !slot.empty())
        std::memset(const_cast<char*>(slot.data()), 0, slot.size());
}

void BpfObject::verify() {
    load_object(*object_, label_, verifier_log_);
}

void BpfObject::install() {
    const Warnings warnings;
    const std::unique_ptr<bpf_link, decltype(&::bpf_link__destroy)> link(
        ::bpf_map__attach_struct_ops(ops_), ::bpf_link__destroy);
    if (const int code = errno; !link)
        throw Error("cannot register {}: {}", label_,
                    code == EEXIST ? "its name is taken" : std::strerror(code));
    ::bpf_link__disconnect(link.get());
}

} // namespace autosize
