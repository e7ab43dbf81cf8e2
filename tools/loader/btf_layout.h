// SPDX-License-Identifier: GPL-2.0
// Finding a member in the bytes of a struct, by the struct's BTF.
#pragma once

#include <string>
#include <string_view>

#include <bpf/btf.h>

namespace autosize {

struct BtfValue {
    const btf* types = nullptr;
    std::uint32_t type = 0;
    std::string_view bytes{};

    // Has no bytes if there is no such member.
    BtfValue operator[](std::string_view name) const {
        const btf_type* outer = ::btf__type_by_id(types, type);
        if (outer == nullptr || !::btf_is_struct(outer))
            return {types};
        for (unsigned index = 0; index < ::btf_vlen(outer); ++index) {
            const btf_member& member = ::btf_members(outer)[index];
            const char* found = ::btf__name_by_offset(types, member.name_off);
            const std::size_t offset = ::btf_member_bit_offset(outer, index) / 8;
            const auto size = ::btf__resolve_size(types, member.type);
            if (found != nullptr && found == name && size > 0 && offset <= bytes.size())
                return {types, member.type, bytes.substr(offset, size)};
        }
        return {types};
    }

    std::string text() const { return std::string(bytes.substr(0, bytes.find('\0'))); }
    bool is_zero() const { return bytes.find_first_not_of('\0') == std::string_view::npos; }
};

} // namespace autosize
