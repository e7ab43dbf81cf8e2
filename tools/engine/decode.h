// SPDX-License-Identifier: GPL-2.0
// Between the engine's layouts and the plain data that the tools use.
#pragma once

#include "engine/pins.h"
#include "kernel/monitor.h"

namespace autosize::engine {

// On the clock of tas_engine_terms.
std::uint64_t now_ns();

// Null if both have lapsed.
const tas_engine_terms* terms_in_force(const tas_engine_rule& entry);

tas_engine_terms encode_terms(const Settings& settings, const std::string& owner);

// Those in force, sorted by path, with their parents but without their pools.
std::vector<Rule> decode_rules(const Entries& entries);

Connection decode_connection(const Record& record);
Event decode_event(const Record& record);

} // namespace autosize::engine
