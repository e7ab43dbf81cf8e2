// SPDX-License-Identifier: GPL-2.0
#include "base/file.h"

#include <algorithm>
#include <array>
#include <memory>

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"

namespace autosize {
namespace {

constexpr Bytes longest_text = mebibyte * 64;

struct CloseDirectory {
    void operator()(DIR* directory) const { ::closedir(directory); }
};

bool is_out_of_reach(int error) {
    return error == ENOENT || error == ENOTDIR || error == ESRCH || error == ENODEV ||
           error == EACCES || error == EPERM || error == ENAMETOOLONG;
}

bool is_directory(DIR* parent, const dirent& entry) {
    if (entry.d_type != DT_UNKNOWN)
        return entry.d_type == DT_DIR;
    struct stat status {};
    return ::fstatat(::dirfd(parent), entry.d_name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
           S_ISDIR(status.st_mode);
}

Descriptor open_to_read(const std::string& path) {
    return {::open(path.c_str(), O_RDONLY | O_CLOEXEC), "read", path};
}

std::string read_all(int descriptor, std::string_view name, Bytes limit) {
    std::string content;
    std::array<char, 16384> block;
    while (const auto length =
               check(::read(descriptor, block.data(), block.size()), "read", name)) {
        content.append(block.data(), static_cast<std::size_t>(length));
        if (content.size() > limit.count)
            throw Error("{}: the file is larger than the limit of {}iB", name, exact_size(limit));
    }
    return content;
}

} // namespace

Descriptor::~Descriptor() {
    if (number_ >= 0)
        ::close(number_);
}

std::string read_file(const std::string& path, Bytes limit) {
    return read_all(open_to_read(path).get(), path, limit);
}

std::string read_text(const std::string& path) {
    return read_text(open_to_read(path).get(), path);
}

std::string read_text(int descriptor, std::string_view name) {
    auto text = read_all(descriptor, name, longest_text);
    if (text.ends_with('\n'))
        text.pop_back();
    return text;
}

std::optional<std::string> try_read(const std::string& path) {
    try {
        return read_text(path);
    } catch (const Error&) {
        return std::nullopt;
    }
}

void write_all(int descriptor, std::string_view data, std::string_view name) {
    while (!data.empty()) {
        const auto written = check(::write(descriptor, data.data(), data.size()), "write", name);
        data.remove_prefix(static_cast<std::size_t>(written));
    }
}

bool exists(const std::string& path) {
    return ::access(path.c_str(), F_OK) == 0;
}

std::optional<std::vector<std::string>> list_directory(const std::string& path, Entries which) {
    const std::unique_ptr<DIR, CloseDirectory> directory(::opendir(path.c_str()));
    std::vector<std::string> names;
    while (directory) {
        errno = 0;
        const dirent* entry = ::readdir(directory.get());
        if (entry == nullptr)
            break;
        const std::string_view name = entry->d_name;
        if (name != "." && name != ".." &&
            (which == Entries::all || is_directory(directory.get(), *entry)))
            names.emplace_back(name);
    }
    if (is_out_of_reach(errno))
        return std::nullopt;
    if (errno != 0)
        check(-1, "list", path);
    std::sort(names.begin(), names.end());
    return names;
}

} // namespace autosize
