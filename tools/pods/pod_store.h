// SPDX-License-Identifier: GPL-2.0
// Keeps a file for each pod that the API server tells of, as containers/pod_file.h describes.
#pragma once

#include <string>

namespace autosize::pods {

class PodStore {
public:
    explicit PodStore(std::string directory) : directory_(std::move(directory)) {}

    // Takes the list of all pods, and deletes the files of any others.  Gives the list's version.
    std::string take_list(std::string_view answer) const;
    // Takes a line of a watch.
    void take_event(std::string_view line) const;

private:
    std::string directory_;
};

} // namespace autosize::pods
