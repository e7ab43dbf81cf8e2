// SPDX-License-Identifier: GPL-2.0
// How both programs treat their command lines.  This pulls in CLI11, which is slow to compile.
#pragma once

#include <cstdlib>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "base/error.h"

namespace autosize {

// Exits after --help or --version.  Throws BadValue for a line that makes no sense.
inline void parse_arguments(CLI::App& app, int argc, char** argv) {
    app.set_version_flag("-V,--version", app.get_name() + " " TCP_AUTOSIZE_VERSION,
                         "Print the version and exit");
    try {
        app.parse(argc, argv);
    } catch (const CLI::Success& request) {
        std::exit(app.exit(request));
    } catch (const CLI::ParseError& error) {
        const auto chosen = app.get_subcommands();
        throw BadValue("{}; see '{}{} --help'", error.what(), app.get_name(),
                       chosen.empty() ? "" : " " + chosen.front()->get_name());
    }
}

} // namespace autosize
