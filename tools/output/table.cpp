// SPDX-License-Identifier: GPL-2.0
#include "output/table.h"

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <numeric>
#include <utility>

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"

namespace autosize {
namespace {

constexpr std::size_t gap = 2;
constexpr std::size_t text_width = 80;

std::string painted(std::string_view text, Tone tone, const Style& style) {
    constexpr std::array codes{0, 1, 2, 32, 33, 31};
    if (!style.colour || tone == Tone::plain || text.empty())
        return std::string(text);
    return fmt::format("\x1b[{}m{}\x1b[0m", codes.at(static_cast<std::size_t>(tone)), text);
}

std::string fitted(const std::string& text, std::size_t width) {
    if (display_width(text) <= width)
        return text;
    return width == 0 ? "" : std::string(clipped(text, width - 1)) + "+";
}

std::string_view environment(const char* name) {
    const char* value = std::getenv(name);
    return value ? value : "";
}

} // namespace

Style Style::of_standard_output() {
    return {.colour = ::isatty(STDOUT_FILENO) != 0 && environment("NO_COLOR").empty() &&
                      environment("TERM") != "dumb"};
}

Style Style::of_screen() {
    auto style = of_standard_output();
    if (winsize size{}; ::ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0)
        style.width = size.ws_col;
    return style;
}

std::string Style::line(std::string_view text, Tone tone) const {
    return painted(fitted(printable(text), width), tone, *this) + '\n';
}

std::string Style::paragraph(std::string label, std::string_view text, Tone tone) const {
    std::string lines;
    std::string words;
    for (const auto& word : split(printable(text), ' ')) {
        if (!words.empty() &&
            label.size() + display_width(words + word) >= std::min(width, text_width)) {
            lines += line(label + std::exchange(words, ""), tone);
            label.assign(label.size(), ' ');
        }
        words += (words.empty() ? "" : " ") + word;
    }
    return lines + line(label + words, tone);
}

Cell::Cell(std::string_view content, Tone shade) : text(printable(content)), tone(shade) {}

std::vector<std::size_t> Table::widths(std::size_t room) const {
    std::vector<std::size_t> widths;
    std::size_t total = gap * (columns_.size() - 1);
    for (std::size_t index = 0; index < columns_.size(); ++index) {
        std::size_t width = columns_[index].title.size();
        for (const auto& row : rows_)
            width = std::max(width, display_width(row.at(index).text));
        widths.push_back(width);
        total += width;
    }
    for (std::size_t index = columns_.size(); index-- > 0 && total > room;)
        if (columns_[index].optional)
            total -= std::exchange(widths[index], 0) + gap;
    for (std::size_t index = 0; index < columns_.size() && total > room; ++index) {
        const auto least = columns_[index].least_width;
        if (least == 0 || widths[index] <= least)
            continue;
        const auto cut = std::min(widths[index] - least, total - room);
        widths[index] -= cut;
        total -= cut;
    }
    return widths;
}

std::size_t Table::full_width() const {
    const auto all = widths(Style().width);
    return std::accumulate(all.begin(), all.end(), gap * (all.size() - 1));
}

std::string Table::render_row(const std::vector<Cell>& row, const std::vector<std::size_t>& widths,
                              const Style& style, std::size_t indent) const {
    std::string line;
    std::size_t used = 0;
    for (std::size_t index = 0, start = indent; index < row.size() && start < style.width;
         start += widths[index] == 0 ? 0 : widths[index] + gap, ++index) {
        const auto room = std::min(widths[index], style.width - start);
        const auto text = fitted(row[index].text, room);
        if (text.empty())
            continue;
        const auto width = display_width(text);
        const auto at = columns_[index].align == Align::right ? start + room - width : start;
        line.append(at - used, ' ');
        line += painted(text, row[index].tone, style);
        used = at + width;
    }
    return line + '\n';
}

std::string Table::render(const Style& style, std::size_t indent) const {
    const auto column_widths = widths(style.width - std::min(indent, style.width));
    std::vector<Cell> titles;
    titles.reserve(columns_.size());
    bool titled = false;
    for (const auto& column : columns_) {
        titles.emplace_back(column.title, Tone::heading);
        titled = titled || !column.title.empty();
    }
    auto text = titled ? render_row(titles, column_widths, style, indent) : "";
    for (const auto& row : rows_)
        text += render_row(row, column_widths, style, indent);
    return text;
}

void print(std::string_view text) {
    write_all(STDOUT_FILENO, text, "to standard output");
}

void remark(std::string_view text) {
    std::fprintf(stderr, "tcp-autosize: %s\n", printable(text).c_str());
}

} // namespace autosize
