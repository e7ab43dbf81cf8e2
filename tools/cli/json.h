// SPDX-License-Identifier: GPL-2.0
// Every JSON document that tcp-autosize prints.  Scripts rely on them: fields are only ever added.
//
// The text is ASCII and ends with a newline.  Streams have one document a line.
#pragma once

#include "admin/policies.h"
#include "admin/reset.h"
#include "admin/resume.h"
#include "admin/rules.h"
#include "kernel/monitor.h"
#include "store/history.h"
#include "views/doctor.h"
#include "views/frame.h"
#include "views/recording.h"

namespace autosize::cli {

std::string to_json(const Status& status);
std::string to_json(const RuleChange& change);
std::string to_json(const Reset& result);
std::string to_json(const std::vector<Socket>& sockets);
std::string to_json(const Resumption& result);
std::string to_json(const History& history);
std::string to_json(const Frame& frame, WallTime time);
std::string to_json(const Recording& recording);
std::string to_json(const Event& event, WallTime time);
std::string to_json(const std::vector<Finding>& findings);
std::string to_json(const PolicyList& list);
std::string to_json(const PolicyChange& change);

} // namespace autosize::cli
