// SPDX-License-Identifier: GPL-2.0
#include "base/destination.h"

#include <cstdio>
#include <cstdlib>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"

namespace autosize {
namespace {

mode_t mode_of_new_files() {
    const mode_t mask = ::umask(0);
    ::umask(mask);
    return 0666 & ~mask;
}

} // namespace

Destination::Destination(std::string path) : path_(std::move(path)), file_(open()) {}

Destination::~Destination() {
    if (!draft_.empty())
        ::unlink(draft_.c_str());
}

int Destination::open() {
    if (path_ == "-")
        return check(::dup(STDOUT_FILENO), "write to standard output");

    // Renaming would replace a link, a pipe or a device instead of writing to it.
    struct stat status {};
    const bool present = ::lstat(path_.c_str(), &status) == 0;
    if (present && !S_ISREG(status.st_mode))
        return check(::open(path_.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666), "write", path_);
    if (present)
        check(::access(path_.c_str(), W_OK), "write", path_);

    auto draft = path_ + ".XXXXXX";
    const int file = check(::mkostemp(draft.data(), O_CLOEXEC), "write", path_);
    draft_ = draft;
    ::fchmod(file, present ? status.st_mode & 0777 : mode_of_new_files());
    return file;
}

void Destination::commit(std::string_view content) {
    write_all(file_.get(), content, path_);
    if (!draft_.empty()) {
        check(::fsync(file_.get()), "write", path_);
        check(std::rename(draft_.c_str(), path_.c_str()), "write", path_);
        draft_.clear();
        return;
    }
    // A file behind a link may have been longer.
    struct stat status {};
    if (path_ != "-" && ::fstat(file_.get(), &status) == 0 && S_ISREG(status.st_mode))
        check(::ftruncate(file_.get(), static_cast<off_t>(content.size())), "write", path_);
}

} // namespace autosize
