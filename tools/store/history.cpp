// SPDX-License-Identifier: GPL-2.0
#include "store/history.h"

#include <charconv>
#include <fstream>

#include <fcntl.h>
#include <unistd.h>

#include "base/text.h"

namespace autosize {
namespace {

using std::chrono::milliseconds;

constexpr std::string_view history_header = "tcp-autosize history 1";
constexpr std::string_view begins_word = "begins";
constexpr std::string_view left_out_word = "left-out";
constexpr std::string_view no_value = "-";
constexpr std::size_t entry_fields = 13;

std::string newer_file(const std::string& directory) {
    return directory + "/history";
}

std::string older_file(const std::string& directory) {
    return directory + "/history.old";
}

std::string line_at(WallTime time, std::string_view fields) {
    return fmt::format("{}\t{}\n",
                       std::chrono::floor<milliseconds>(time.time_since_epoch()).count(), fields);
}

// An empty file is one that was cut short as it was made.
void require_known_format(std::istream& file, const std::string& path) {
    if (std::string header; std::getline(file, header) && header != history_header)
        throw Error("{} is not a history of format 1; upgrade the tools, or move the file away",
                    path);
}

template <typename Number>
bool read_number(const std::string& text, Number& number) {
    const char* end = text.data() + text.size();
    const auto result = std::from_chars(text.data(), end, number);
    return result.ec == std::errc() && result.ptr == end;
}

class HistoryReader {
public:
    HistoryReader(WallTime since, const EndsFilter& filter) : since_(since), filter_(filter) {}

    // Whether the file exists.
    bool read(const std::string& path);

    History history;

private:
    bool take(const std::vector<std::string>& fields);

    WallTime since_;
    const EndsFilter& filter_;
};

bool HistoryReader::read(const std::string& path) {
    std::ifstream file(path);
    if (!file && errno == EACCES)
        throw Error("the history shows peers' addresses, so it needs root; run it with sudo");
    if (!file && errno != ENOENT)
        check(-1, "read", path);
    if (!file)
        return false;
    require_known_format(file, path);
    // A last line without its end is still being written.
    for (std::string line; std::getline(file, line) && !file.eof();)
        history.damaged_lines += line.empty() || take(split(line, '\t')) ? 0 : 1;
    return true;
}

// Whether the line makes sense.  A later release may add fields at its end.
bool HistoryReader::take(const std::vector<std::string>& fields) {
    constexpr auto latest = std::chrono::floor<milliseconds>(WallTime::duration::max()).count();
    milliseconds::rep time = 0;
    if (fields.size() < 2 || !read_number(fields[0], time) || time < 0 || time > latest)
        return false;
    HistoryEntry entry{WallTime(milliseconds(time)), fields[1]};
    history.begins = history.begins.value_or(entry.time);
    if (entry.action == begins_word)
        return true;
    if (std::uint64_t count = 0; entry.action == left_out_word) {
        const bool whole = fields.size() > 2 && read_number(fields[2], count);
        history.left_out += whole && entry.time >= since_ ? count : 0;
        return whole;
    }
    if (fields.size() < entry_fields || !read_number(fields[4], entry.size.count) ||
        !read_number(fields[5], entry.kernel_size.count) ||
        !read_number(fields[7], entry.local.port) || !read_number(fields[9], entry.remote.port))
        return false;
    entry.direction = fields[2];
    entry.reason = fields[3];
    entry.local.address = fields[6];
    entry.remote.address = fields[8];
    entry.cgroup = fields[10];
    entry.rule = fields[11];
    entry.limited_by = fields[12] == no_value ? "" : fields[12];
    if (entry.time >= since_ && filter_.passes(entry.local, entry.remote))
        history.entries.push_back(std::move(entry));
    return true;
}

std::string field(const std::string& text) {
    return text.empty() ? std::string(no_value) : printable(text);
}

} // namespace

History read_history(WallTime since, const EndsFilter& filter, const std::string& directory) {
    HistoryReader reader(since, filter);
    const bool has_older = reader.read(older_file(directory));
    if (!reader.read(newer_file(directory)) && !has_older)
        throw Error("there is no history in {}; tcp-autosized keeps one while it runs, so try "
                    "'sudo systemctl start tcp-autosized'",
                    directory);
    return std::move(reader.history);
}

HistoryWriter::HistoryWriter(Bytes limit, std::string directory)
    : file_limit_(limit / 2), directory_(std::move(directory)) {
    make_directory(directory_);
    std::ifstream present(newer_file(directory_));
    require_known_format(present, newer_file(directory_));
    open(std::chrono::system_clock::now());
}

// The empty line ends one that a crash has cut short.
void HistoryWriter::open(WallTime now) {
    const auto path = newer_file(directory_);
    file_ = Descriptor(::open(path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600),
                       "write", path);
    size_ = {static_cast<std::uint64_t>(check(::lseek(file_.get(), 0, SEEK_END), "write", path))};
    const auto text =
        size_ > Bytes{} ? "\n" : fmt::format("{}\n{}", history_header, line_at(now, begins_word));
    write_all(file_.get(), text, path);
    size_ += {text.size()};
}

void HistoryWriter::rotate(WallTime now) {
    if (::rename(newer_file(directory_).c_str(), older_file(directory_).c_str()) != 0 &&
        errno != ENOENT)
        check(-1, "write", older_file(directory_));
    open(now);
}

void HistoryWriter::append(WallTime time, const std::string& fields) {
    const auto line = line_at(time, fields);
    if (size_ + Bytes{line.size()} > file_limit_)
        rotate(time);
    write_all(file_.get(), line, newer_file(directory_));
    size_ += {line.size()};
}

void HistoryWriter::add(const HistoryEntry& entry) {
    append(entry.time,
           join({field(entry.action), field(entry.direction), field(entry.reason),
                 std::to_string(entry.size.count), std::to_string(entry.kernel_size.count),
                 field(entry.local.address), std::to_string(entry.local.port),
                 field(entry.remote.address), std::to_string(entry.remote.port),
                 field(entry.cgroup), field(entry.rule), field(entry.limited_by)},
                "\t"));
}

void HistoryWriter::add_left_out(WallTime time, std::uint64_t count) {
    append(time, fmt::format("{}\t{}", left_out_word, count));
}

} // namespace autosize
