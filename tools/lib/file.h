// SPDX-License-Identifier: GPL-2.0
// Descriptors, whole files and directory listings.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "lib/units.h"

namespace autosize {

class Descriptor {
public:
    explicit Descriptor(int number) : number_(number) {}
    Descriptor(const Descriptor&) = delete;
    Descriptor& operator=(const Descriptor&) = delete;
    ~Descriptor();

    int get() const { return number_; }

private:
    int number_;
};

// Throws if the file is longer than the limit, without reading all of it.
std::string read_file(const std::string& path, Bytes limit);

// A file that need not be there, as in /proc, without its final newline; nothing if it cannot be
// read.
std::optional<std::string> try_read(const std::string& path);

void write_all(int descriptor, std::string_view data, std::string_view name);

bool exists(const std::string& path);

enum class Entries { all, directories };

// Sorted names.  Nothing if the directory is gone or closed to us; any other failure throws.
std::optional<std::vector<std::string>> list_directory(const std::string& path, Entries which);

} // namespace autosize
