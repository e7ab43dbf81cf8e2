// SPDX-License-Identifier: GPL-2.0
// Strings.  Any user can name a process or a cgroup, so a name is hostile until it is escaped.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace autosize {

// ASCII only, whatever the locale.
std::string lower_case(std::string_view text);

// Also drops the no-break spaces that come with text pasted from a web page.
std::string_view trim(std::string_view text);

// Without empty pieces.
std::vector<std::string> split(std::string_view text, char separator);

std::string join(const std::vector<std::string>& pieces, std::string_view separator = ", ");

// "a, b or c"
std::string one_of(std::vector<std::string> choices);

// "1 rule", "2 rules"
std::string counted(std::size_t count, std::string_view noun);

// "12%", or "0.25%" for less than one.
std::string percentage(double part);
// "+25%" or "4.0x"
std::string change_by_ratio(double ratio);
// "-2.5 points", for a difference between two parts of a whole.
std::string change_in_points(double difference);

// Nothing unless it is all decimal digits, and at most the given number.
std::optional<unsigned> whole_number(std::string_view text, unsigned most);

// The offset of the first byte that is not well-formed UTF-8, or npos.
std::size_t find_invalid_utf8(std::string_view text);

// Valid UTF-8 that cannot move a cursor, break a line or reorder its neighbours: the bytes of
// anything else become \xNN.  A backslash stays as it is, because systemd's names are full of them.
std::string printable(std::string_view text);

// Printable, and safe as the text of an element or the value of a quoted attribute.
std::string html_escaped(std::string_view text);

// For a command that a message suggests: one shell word, quoted only if it must be.
std::string shell_word(std::string_view text);

// How many terminal cells printable text fills.
std::size_t display_width(std::string_view text);

// The longest start of printable text that fits so many cells.
std::string_view clipped(std::string_view text, std::size_t width);

} // namespace autosize
