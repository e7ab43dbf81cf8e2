// SPDX-License-Identifier: GPL-2.0
// Any bytes, as the daemon's config.  They are refused with the file's name, or give rules that
// the module would take.
#include "daemon/config.h"

#include <sys/mman.h>
#include <unistd.h>

#include "base/file.h"
#include "selftests/fuzz/targets/require.h"

using namespace autosize;

// In place of the real one, so that the fuzzer cannot have files of the host opened.
PolicyFile autosize::read_policy_file(const std::string& path) {
    if (!path.ends_with(".o"))
        throw Error("{} is not a BPF object", path);
    return {path, "", {"custom", {true, true}, true}};
}

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t length) {
    const Descriptor file(check(::memfd_create("config", 0), "make a file"));
    write_all(file.get(), {data, length}, "the config");
    const std::string path = "/proc/self/fd/" + std::to_string(file.get());
    accept_or_explain<Error>(
        [&] {
            for (const auto& rule : daemon::load_config(path, CgroupTree("/none"), {}).rules)
                require_in_range(rule.settings);
        },
        path);
    return 0;
}
