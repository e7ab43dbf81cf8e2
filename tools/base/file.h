// SPDX-License-Identifier: GPL-2.0
// Descriptors, whole files and directory listings.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/error.h"
#include "base/units.h"

namespace autosize {

class Descriptor {
public:
    Descriptor() = default;
    explicit Descriptor(int number) : number_(number) {}
    // Takes the result of a system call, and throws as check() does.
    Descriptor(int result, std::string_view action, std::string_view object = {})
        : number_(check(result, action, object)) {}
    Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
    Descriptor& operator=(Descriptor other) noexcept {
        std::swap(number_, other.number_);
        return *this;
    }
    ~Descriptor();

    int get() const { return number_; }
    explicit operator bool() const { return number_ >= 0; }

private:
    int number_ = -1;
};

// Throws if the file is longer than the limit, without reading all of it.
std::string read_file(const std::string& path, Bytes limit);

// A file such as those of /proc, or the rest of a pipe, without its final newline.
std::string read_text(const std::string& path);
std::string read_text(int descriptor, std::string_view name);

// The same for a file that need not be there; nothing if it cannot be read.
std::optional<std::string> try_read(const std::string& path);

void write_all(int descriptor, std::string_view data, std::string_view name);

bool exists(const std::string& path);

enum class Entries { all, directories };

// Sorted names.  Nothing if the directory is gone or closed to us; any other failure throws.
std::optional<std::vector<std::string>> list_directory(const std::string& path, Entries which);

} // namespace autosize
