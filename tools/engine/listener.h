// SPDX-License-Identifier: GPL-2.0
// The events of one group, from the module and from the BPF engine.
//
// The engine can wake only one reader, and the daemon and trials listen at the same time.  So its
// rules and its journal are looked at once a second.
#pragma once

#include "engine/pins.h"
#include "kernel/monitor.h"

namespace autosize {

class Listener {
public:
    explicit Listener(const std::string& group = TCP_AUTOSIZE_MCGRP_EVENTS);

    bool module_loaded() const { return module_.module_loaded(); }

    // Readable when take() may have something.
    int descriptor() const { return either_.get(); }
    std::vector<Event> take();
    // How many events were lost because they came faster than they were read.
    std::uint32_t drops() const { return module_.drops() + drops_; }

private:
    std::vector<Event> look();
    std::vector<Event> read_journal(const engine::Pins& pins);
    std::vector<Event> compare_rules(const std::optional<engine::Pins>& pins);

    std::string group_;
    Monitor module_;
    Descriptor timer_;
    Descriptor either_;

    std::uint64_t loading_ = 0; // which one of the engine the rest is about; 0 for none
    std::uint64_t last_read_ = 0;
    std::uint32_t drops_ = 0;
    std::uint64_t changes_ = 0;
    std::map<CgroupId, Rule> rules_;
    bool may_lapse_ = false; // a rule is temporary, or has yet to be swept
};

} // namespace autosize
