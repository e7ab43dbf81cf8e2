// SPDX-License-Identifier: GPL-2.0
#include "assess/loopback.h"

#include <fmt/core.h>

#include "assess/enabling.h"
#include "base/text.h"

namespace autosize::assess {
namespace {

// Of the two ports, the listener's is nearly always the lower.
Endpoint listener_of(const Symptom& symptom) {
    auto endpoint = symptom.peer.endpoint();
    endpoint.port = std::min(endpoint.port, symptom.local_port);
    return endpoint;
}

Finding explain(const Observation& seen, const std::string& service, const Cases& writers) {
    const auto& example = writers.busiest;
    const Bytes queued = spread_over(writers.held, seen.duration());
    const Bytes freed = spread_over(writers.spare, seen.duration());
    Finding finding{.kind = Kind::loopback_backlog,
                    .service = service,
                    .way = Direction::send,
                    .connections = writers.connections,
                    .queued = queued,
                    .freed = freed};
    for (const auto index : writers.stacks)
        finding.namespaces.push_back(seen.stacks.at(index).last.name);
    finding.problem = fmt::format("{} of memory waits for slow readers on loopback, in {}.",
                                  rounded_size(queued), counted(writers.connections, "connection"));
    finding.evidence = fmt::format(
        "On the hop through {}, {} keeps its send buffer full, and the reader takes {}.",
        to_string(listener_of(example)), example.program.empty() ? "the writer" : example.program,
        to_string(example.rate));
    finding.gain = fmt::format("About {} would be freed, at the same speed. The writer would also "
                               "learn sooner that its readers are slow.",
                               rounded_size(freed));
    Enabling enabling(seen.rules, service);
    enabling.need(Direction::send);
    enabling.need_loopback();
    finding.remedies = {{"Let the module cut this service's backlogs on loopback. In the daemon's "
                         "config, that is loopback = true.",
                         enabling.commands()}};
    return finding;
}

} // namespace

// Only the writers' memory is promised, since a receive queue comes down far more slowly.
std::vector<Finding> find_loopback_backlogs(const Observation& seen) {
    std::vector<Finding> findings;
    for (const auto& [service, tally] : seen.on_loopback) {
        const auto writers = tally.cases().find({Cause::slow_reader, Direction::send});
        if (writers != tally.cases().end() &&
            spread_over(writers->second.spare, seen.duration()) >= least_saving &&
            !Enabling(seen.rules, service).sizes_loopback())
            findings.push_back(explain(seen, service, writers->second));
    }
    return findings;
}

} // namespace autosize::assess
