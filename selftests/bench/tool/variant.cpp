// SPDX-License-Identifier: GPL-2.0
#include "selftests/bench/tool/variant.h"

#include <stdexcept>

#include "tcp_autosize.h"

namespace bench {
namespace {

// The kernel's own minimum and default, under a ceiling of 512 MiB.
Settings raised() {
    return {{"net.ipv4.tcp_rmem", "4096 131072 536870912"},
            {"net.ipv4.tcp_wmem", "4096 16384 536870912"}};
}

Settings expert() {
    Settings settings = raised();
    settings.emplace_back("net.ipv4.tcp_notsent_lowat", "131072");
    settings.emplace_back("net.ipv4.tcp_shrink_window", "1");
    return settings;
}

Variant bpf_policy(const std::string& name) {
    return {name, {}, Sizer::module, {{"recv_policy", name}}, name};
}

// Sizing receivers would arm the packet hooks, so they are the kernel's, under a high ceiling.
Variant senders_only(const std::string& hook, const std::string& bpf) {
    return {"send-" + hook,
            {raised().front()},
            Sizer::module,
            {{"recv_policy", "off"}, {"send_hook", hook}},
            bpf,
            false};
}

Variant bpf_engine(const std::string& name, const Settings& end_sysctls) {
    return {
        .name = name, .end_sysctls = end_sysctls, .sizer = Sizer::bpf_engine, .by_default = false};
}

} // namespace

const std::vector<Variant>& variants() {
    static const std::vector<Variant> all{
        {"stock", {}},
        {"raised", raised()},
        {"expert", expert()},
        {"autosize", {}, Sizer::module},
        bpf_policy("freebsd"),
        bpf_policy("linux24"),
        senders_only("packet", ""),
        senders_only("congestion", TCP_AUTOSIZE_CONGESTION_NAME),
        bpf_engine("bpf", {}),
        bpf_engine("bpf-rmem", {{"net.ipv4.tcp_rmem", "4096 131072 33554432"}})};
    return all;
}

const Variant& find_variant(const std::string& name) {
    for (const auto& variant : variants())
        if (variant.name == name)
            return variant;
    throw std::invalid_argument("'" + name +
                                "' is not one of stock, raised, expert, autosize, freebsd, "
                                "linux24, send-packet, send-congestion, bpf, bpf-rmem");
}

} // namespace bench
