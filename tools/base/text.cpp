// SPDX-License-Identifier: GPL-2.0
#include "base/text.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <clocale>
#include <cmath>
#include <cwchar>

#include <fmt/core.h>

namespace autosize {
namespace {

struct Character {
    char32_t code = 0;
    std::size_t length = 1;
    bool valid = false;
};

Character first_character(std::string_view text) {
    const auto lead = static_cast<unsigned char>(text.front());
    if (lead < 0x80)
        return {lead, 1, true};

    const std::size_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
    if (lead < 0xc0 || lead > 0xf4 || text.size() < length)
        return {};
    char32_t code = lead & (0x7fU >> length);
    for (const char byte : text.substr(1, length - 1)) {
        if ((byte & 0xc0) != 0x80)
            return {};
        code = code << 6 | (byte & 0x3f);
    }
    constexpr std::array<char32_t, 5> smallest_of_length{0, 0, 0x80, 0x800, 0x10000};
    if (code < smallest_of_length[length] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
        return {};
    return {code, length, true};
}

bool is_control(char32_t code) {
    constexpr std::array<std::pair<char32_t, char32_t>, 7> ranges{{
        {0x00, 0x1f},
        {0x7f, 0x9f},
        {0x061c, 0x061c}, // a direction mark
        {0x200b, 0x200f}, // zero width, and direction marks
        {0x2028, 0x202e}, // line breaks, and direction overrides
        {0x2060, 0x2069}, // invisible operators, and direction isolates
        {0xfeff, 0xfeff}, // the byte-order mark
    }};
    return std::any_of(ranges.begin(), ranges.end(), [code](const auto& range) {
        return code >= range.first && code <= range.second;
    });
}

std::size_t cells_of(char32_t code) {
    if (code < 0x80)
        return 1;
    static const locale_t unicode = ::newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    const locale_t previous = ::uselocale(unicode);
    const int width = ::wcwidth(static_cast<wchar_t>(code));
    ::uselocale(previous);
    return width < 0 ? 1 : static_cast<std::size_t>(width);
}

} // namespace

std::string lower_case(std::string_view text) {
    std::string result(text);
    for (char& letter : result)
        if (letter >= 'A' && letter <= 'Z')
            letter = static_cast<char>(letter - 'A' + 'a');
    return result;
}

std::string_view trim(std::string_view text) {
    for (auto before = std::string_view::npos; text.size() != before;) {
        before = text.size();
        for (const std::string_view blank : {" ", "\t", "\u00a0", "\u202f"}) {
            if (text.starts_with(blank))
                text.remove_prefix(blank.size());
            if (text.ends_with(blank))
                text.remove_suffix(blank.size());
        }
    }
    return text;
}

std::vector<std::string> split(std::string_view text, char separator) {
    std::vector<std::string> pieces;
    while (!text.empty()) {
        const auto piece = text.substr(0, text.find(separator));
        if (!piece.empty())
            pieces.emplace_back(piece);
        text.remove_prefix(std::min(piece.size() + 1, text.size()));
    }
    return pieces;
}

std::string join(const std::vector<std::string>& pieces, std::string_view separator) {
    std::string result;
    for (const auto& piece : pieces) {
        if (&piece != &pieces.front())
            result += separator;
        result += piece;
    }
    return result;
}

std::string one_of(std::vector<std::string> choices) {
    if (choices.size() < 2)
        return join(choices);
    const auto last = std::move(choices.back());
    choices.pop_back();
    return join(choices) + " or " + last;
}

std::string counted(std::size_t count, std::string_view noun) {
    return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string percentage(double part) {
    return fmt::format("{:.{}f}%", part * 100, part > 0 && part < 0.01 ? 2 : 0);
}

std::string change_by_ratio(double ratio) {
    return ratio >= 2 ? fmt::format("{:.1f}x", ratio)
                      : fmt::format("{:+}%", std::lround((ratio - 1) * 100));
}

std::string change_in_points(double difference) {
    const double points = difference * 100;
    return fmt::format("{:+.{}f} points", points, points != 0 && std::abs(points) < 1 ? 2 : 0);
}

std::optional<unsigned> whole_number(std::string_view text, unsigned most) {
    unsigned number = 0;
    const char* end = text.data() + text.size();
    const auto result = std::from_chars(text.data(), end, number);
    if (result.ec != std::errc() || result.ptr != end || number > most)
        return std::nullopt;
    return number;
}

std::size_t find_invalid_utf8(std::string_view text) {
    for (std::size_t offset = 0; offset < text.size();) {
        const auto character = first_character(text.substr(offset));
        if (!character.valid)
            return offset;
        offset += character.length;
    }
    return std::string_view::npos;
}

std::string printable(std::string_view text) {
    std::string result;
    while (!text.empty()) {
        const auto character = first_character(text);
        const auto bytes = text.substr(0, character.length);
        if (character.valid && !is_control(character.code))
            result += bytes;
        else
            for (const char byte : bytes)
                result += fmt::format("\\x{:02x}", static_cast<unsigned char>(byte));
        text.remove_prefix(character.length);
    }
    return result;
}

std::string html_escaped(std::string_view text) {
    constexpr std::string_view markup = "<>&\"'";
    std::string result;
    for (const char byte : printable(text)) {
        if (markup.find(byte) == std::string_view::npos)
            result += byte;
        else
            result += fmt::format("&#{};", static_cast<int>(byte));
    }
    return result;
}

std::string shell_word(std::string_view text) {
    constexpr std::string_view plain = "abcdefghijklmnopqrstuvwxyz0123456789/._-@:+=,";
    if (!text.empty() && lower_case(text).find_first_not_of(plain) == std::string::npos)
        return std::string(text);
    std::string result = "'";
    for (const char byte : text)
        result += byte == '\'' ? std::string("'\\''") : std::string(1, byte);
    return result + "'";
}

std::size_t display_width(std::string_view text) {
    std::size_t width = 0;
    while (!text.empty()) {
        const auto character = first_character(text);
        width += cells_of(character.code);
        text.remove_prefix(character.length);
    }
    return width;
}

std::string_view clipped(std::string_view text, std::size_t width) {
    std::size_t end = 0;
    while (end < text.size()) {
        const auto character = first_character(text.substr(end));
        const auto cells = cells_of(character.code);
        if (cells > width)
            break;
        width -= cells;
        end += character.length;
    }
    return text.substr(0, end);
}

} // namespace autosize
