// SPDX-License-Identifier: GPL-2.0
// Text for a terminal.  Everything that passes through here is escaped.
#pragma once

#include <limits>
#include <string>
#include <vector>

namespace autosize {

enum class Tone { plain, heading, faint, good, warning, bad };

struct Style {
    bool colour = false;
    std::size_t width = std::numeric_limits<std::size_t>::max();

    // Colour if it is a terminal that has any, and NO_COLOR is not set.
    static Style of_standard_output();

    // The same, and as wide as the terminal, if it is one.
    static Style of_screen();

    // Ends with a newline, and is cut to the width.
    std::string line(std::string_view text, Tone tone = Tone::plain) const;
    // Wrapped to 80 columns.  The label opens the first line, and the others are indented as far.
    std::string paragraph(std::string label, std::string_view text, Tone tone = Tone::plain) const;
};

struct Cell {
    Cell(std::string_view content, Tone shade = Tone::plain);
    Cell(const std::string& content) : Cell(content, Tone::plain) {}
    Cell(const char* content) : Cell(content, Tone::plain) {}

    std::string text;
    Tone tone;
};

class Table {
public:
    enum class Align { left, right };
    struct Column {
        std::string_view title;
        Align align = Align::left;
        // Above 0, the column gives way when the table is too wide, down to this.
        std::size_t least_width = 0;
        // It is left out before any other gives way, the rightmost first.
        bool optional = false;
    };

    explicit Table(std::vector<Column> columns) : columns_(std::move(columns)) {}

    void add(std::vector<Cell> row) { rows_.push_back(std::move(row)); }

    // The width that it needs, if no column is to give way.
    std::size_t full_width() const;

    // With a line of titles, if any column has one.
    std::string render(const Style& style, std::size_t indent = 0) const;

private:
    std::vector<std::size_t> widths(std::size_t room) const;
    std::string render_row(const std::vector<Cell>& row, const std::vector<std::size_t>& widths,
                           const Style& style, std::size_t indent) const;

    std::vector<Column> columns_;
    std::vector<std::vector<Cell>> rows_;
};

void print(std::string_view text);

// A remark for the user that is no part of the output.
void remark(std::string_view text);

} // namespace autosize
