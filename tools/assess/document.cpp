// SPDX-License-Identifier: GPL-2.0
#include "assess/document.h"

#include <cmath>

#include "assess/comparison.h"
#include "base/error.h"
#include "output/json_text.h"

namespace autosize::assess {
namespace {

constexpr const char* format_name = "tcp-autosize-assessment";
constexpr std::uint64_t format_version = 1;
// Above any real figure, and exact in a double.
constexpr std::uint64_t largest_figure = 1ULL << 53;

Json figure(const std::optional<Rate>& rate) {
    return rate ? Json(rate->bits_per_second) : Json();
}

Json figure(const std::optional<Bytes>& size) {
    return size ? Json(size->count) : Json();
}

Json figure(const std::optional<Duration>& time) {
    return time ? Json(time->count()) : Json();
}

Json encode_finding(const Finding& finding) {
    Json object;
    object["kind"] = to_string(finding.kind);
    object["service"] = nullable(finding.service);
    object["container"] = encode_container(finding.container);
    object["direction"] = finding.way ? Json(to_string(*finding.way)) : Json();
    object["namespaces"] = finding.namespaces;
    object["connections"] = unless_zero(finding.connections);
    object["problem"] = finding.problem;
    object["evidence"] = finding.evidence;
    object["gain"] = finding.gain;
    for (const auto& remedy : finding.remedies)
        object["remedies"].push_back({{"advice", remedy.advice}, {"commands", remedy.commands}});
    object["sysctl_suffices"] = finding.sysctl_suffices;
    object["bits_per_second"] = figure(finding.rate);
    object["path_at_least_bits_per_second"] = figure(finding.path_at_least);
    object["queued"] = figure(finding.queued);
    object["freed"] = figure(finding.freed);
    object["rtt_us"] = figure(finding.rtt);
    object["expected_rtt_us"] = figure(finding.expected_rtt);
    return object;
}

Json encode_service(const Service* service) {
    if (service == nullptr)
        return {};
    Json object;
    object["name"] = service->name;
    object["container"] = encode_container(service->container);
    object["programs"] = service->programs;
    object["connections"] = service->connections;
    object["sized_by_module"] = service->sized_by_module;
    object["retransmissions"] = service->retransmissions;
    for (const auto& measure : measures()) {
        const double value = measure.value(*service);
        object[measure.key] = std::isnan(value) ? Json()
                              : measure.is_part ? Json(std::round(value * 1e6) / 1e6)
                                                : Json(static_cast<std::uint64_t>(value));
    }
    return object;
}

// Each is: time, bits a second sent and received, RTT, queued memory.
Json encode_points(const std::vector<Point>& points) {
    auto list = Json::array();
    for (const auto& point : points)
        list.push_back({point.time.count(), point.rate.send.bits_per_second,
                        point.rate.recv.bits_per_second, point.rtt.count(), point.queued.count});
    return list;
}

Json encode_assessment(const Assessment& assessment) {
    Json object;
    object["format"] = format_name;
    object["version"] = format_version;
    object["host"] = assessment.host;
    object["time"] = assessment.time;
    object["duration_us"] = assessment.duration.count();
    object["cgroup"] = nullable(assessment.cgroup);
    object["namespaces"] = assessment.namespaces;
    object["connections"] = assessment.connections;
    object["unseen"] = assessment.unseen;
    object["findings"] = Json::array();
    for (const auto& finding : assessment.findings)
        object["findings"].push_back(encode_finding(finding));
    object["services"] = Json::array();
    for (const auto& service : assessment.services)
        object["services"].push_back(encode_service(&service));
    return object;
}

// A value in a saved file, which knows where it stands so that it can be blamed.
class Field {
public:
    Field(const Json& value, std::string place) : value_(value), place_(std::move(place)) {}

    bool has(const char* key) const { return value_.contains(key) && !value_[key].is_null(); }

    Field operator[](const char* key) const {
        const auto place = place_.empty() ? key : place_ + "." + key;
        if (!value_.contains(key))
            throw Error("{} is missing", place);
        return {value_[key], place};
    }

    std::vector<Field> list() const {
        require(value_.is_array(), "a list");
        std::vector<Field> fields;
        for (const auto& element : value_)
            fields.emplace_back(element, fmt::format("{}[{}]", place_, fields.size()));
        return fields;
    }

    std::string text() const {
        require(value_.is_string(), "a string");
        return value_.get<std::string>();
    }

    bool flag() const {
        require(value_.is_boolean(), "true or false");
        return value_.get<bool>();
    }

    std::uint64_t count() const {
        require(value_.is_number_unsigned() && value_.get<std::uint64_t>() < largest_figure,
                "a whole number from 0 to 2^53");
        return value_.get<std::uint64_t>();
    }

    Duration time() const { return Duration(count()); }

    double part() const {
        require(value_.is_number() && value_ >= 0 && value_ <= 1, "a number from 0 to 1");
        return value_.get<double>();
    }

    void require(bool holds, std::string_view what) const {
        if (!holds)
            throw Error("{} is not {}", place_, what);
    }

private:
    const Json& value_;
    std::string place_;
};

Point decode_point(const Field& field, Duration earliest, Duration latest) {
    const auto parts = field.list();
    field.require(parts.size() >= 5, "a list of five numbers");
    field.require(parts[0].time() >= earliest && parts[0].time() <= latest, "in order of time");
    return {parts[0].time(),
            {{parts[1].count()}, {parts[2].count()}},
            parts[3].time(),
            {parts[4].count()}};
}

Container decode_container(const Field& field) {
    const auto text = [&field](const char* key) { return field.has(key) ? field[key].text() : ""; };
    Container container{field["runtime"].text(), text("id"), text("name"), text("pod"),
                        text("namespace")};
    if (field.has("user"))
        container.user = static_cast<unsigned>(field["user"].count());
    return container;
}

Service decode_service(const Field& field, Duration duration) {
    Service service{
        .name = field["name"].text(),
        .connections = field["connections"].count(),
        .sized_by_module = field["sized_by_module"].flag(),
        .rate = {{field["send_bits_per_second"].count()}, {field["recv_bits_per_second"].count()}},
        .rtt = field.has("rtt_us") ? field["rtt_us"].time() : Duration{},
        .retransmissions = field["retransmissions"].count(),
        .retransmitted_part = field["retransmitted"].part(),
        .queued = {field["queued"].count()},
        .limits = {field["send_buffer_limited"].part(), field["peer_window_limited"].part(),
                   field["recv_buffer_limited"].part()}};
    for (const auto& program : field["programs"].list())
        service.programs.push_back(program.text());
    if (field.has("container"))
        service.container = decode_container(field["container"]);
    if (field.has("points"))
        for (const auto& point : field["points"].list())
            service.points.push_back(decode_point(
                point, service.points.empty() ? Duration{} : service.points.back().time, duration));
    return service;
}

Assessment decode_assessment(const Field& top) {
    Assessment assessment{.host = top["host"].text(),
                          .time = top["time"].text(),
                          .duration = top["duration_us"].time(),
                          .connections = top["connections"].count()};
    if (top.has("cgroup"))
        assessment.cgroup = top["cgroup"].text();
    for (const auto& service : top["services"].list())
        assessment.services.push_back(decode_service(service, assessment.duration));
    return assessment;
}

// Copying a tree recurses, and the parser copies, so a deep one would overflow the stack.
Json parse_shallow(std::string_view text) {
    constexpr int deepest = 16;
    return Json::parse(text, [](int depth, Json::parse_event_t, const Json&) {
        if (depth > deepest)
            throw Error("it is nested too deeply");
        return true;
    });
}

} // namespace

std::string to_json(const Assessment& assessment, const Assessment* before) {
    auto object = encode_assessment(assessment);
    if (before != nullptr) {
        auto services = Json::array();
        for (const auto& pair : pair_services(before, assessment))
            services.push_back({{"name", pair.latest().name},
                                {"before", encode_service(pair.before)},
                                {"after", encode_service(pair.now)}});
        object["comparison"] = {{"host", before->host},
                                {"time", before->time},
                                {"duration_us", before->duration.count()},
                                {"services", std::move(services)}};
    }
    return document(object, indented);
}

std::string to_saved_json(const Assessment& assessment) {
    auto object = encode_assessment(assessment);
    for (std::size_t index = 0; index < assessment.services.size(); ++index)
        object["services"][index]["points"] = encode_points(assessment.services[index].points);
    return document(object, one_line);
}

Assessment parse_saved(std::string_view text, const std::string& file_name) {
    try {
        if (text.empty())
            throw Error("it is empty");
        const auto object = parse_shallow(text);
        const Field top(object, "");
        if (!top.has("format") || object["format"] != format_name)
            throw Error("it is JSON, but not an assessment");
        if (const auto version = top["version"].count(); version != format_version)
            throw Error("its format has version {}, and this program reads version {}", version,
                        format_version);
        return decode_assessment(top);
    } catch (const std::exception& error) {
        const auto* syntax = dynamic_cast<const Json::parse_error*>(&error);
        throw Error("cannot compare with {}: {}; write a new one with 'tcp-autosize assess --save'",
                    file_name,
                    syntax == nullptr ? error.what()
                    : syntax->byte > text.size()
                        ? "it is cut short"
                        : fmt::format("it is not JSON, from byte {} on", syntax->byte));
    }
}

} // namespace autosize::assess
