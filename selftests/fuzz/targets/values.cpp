// SPDX-License-Identifier: GPL-2.0
// Any text, as a size, a time or a setting.  It is refused with a message, or what was read shows
// as a text that reads back the same.
#include "kernel/settings.h"
#include "selftests/fuzz/targets/require.h"

using namespace autosize;

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t length) {
    const std::string_view text(data, length);
    accept_or_explain<BadValue>([&] {
        const Bytes size = parse_size(text);
        require(parse_size(exact_size(size)) == size, "a size reads back differently");
        require(rounded_size(size).size() <= 6, "a rounded size is long");
    });
    accept_or_explain<BadValue>(
        [&] { require(parse_duration(text) >= Duration::zero(), "a time is negative"); });
    for (const auto& setting : all_settings()) {
        Settings settings;
        if (!accept_or_explain<BadValue>([&] { setting.parse(settings, text); }))
            continue;
        require_in_range(settings);
        Settings again;
        setting.parse(again, setting.show(settings));
        require(again == settings, "a setting reads back differently");
    }
    return 0;
}
