// SPDX-License-Identifier: GPL-2.0
#include "daemon/encoding.h"

#include <algorithm>
#include <cstdint>
#include <memory>

#include <iconv.h>

#include "base/error.h"
#include "base/text.h"

namespace autosize::daemon {
namespace {

using namespace std::string_view_literals;

constexpr auto byte_order_mark = "\ufeff"sv;

struct CloseConverter {
    void operator()(void* converter) const { ::iconv_close(converter); }
};

// Without a mark, the zeros around the first character tell, since in TOML that one is ASCII.
const char* wide_encoding(std::string_view bytes) {
    const auto zero = [bytes](std::size_t at) { return at < bytes.size() && bytes[at] == '\0'; };
    if (bytes.starts_with("\xff\xfe") || (!zero(0) && zero(1)))
        return zero(2) && zero(3) ? "UTF-32LE" : "UTF-16LE";
    if (bytes.starts_with("\0\0\xfe\xff"sv) || (zero(0) && zero(1) && zero(2) && !zero(3)))
        return "UTF-32BE";
    if (bytes.starts_with("\xfe\xff") || (zero(0) && !zero(1)))
        return "UTF-16BE";
    return nullptr;
}

std::size_t line_at(std::string_view text, std::size_t offset) {
    const auto before = text.substr(0, offset);
    return static_cast<std::size_t>(std::count(before.begin(), before.end(), '\n')) + 1;
}

std::string convert(std::string& bytes, const char* encoding, const std::string& file) {
    const iconv_t opened = ::iconv_open("UTF-8", encoding);
    if (reinterpret_cast<std::intptr_t>(opened) == -1)
        throw Error("{}: this system cannot read {}; save the file as UTF-8", file, encoding);
    const std::unique_ptr<void, CloseConverter> converter(opened);

    std::string text(bytes.size() * 2, '\0');
    char* in = bytes.data();
    char* out = text.data();
    std::size_t unread = bytes.size();
    std::size_t room = text.size();
    ::iconv(converter.get(), &in, &unread, &out, &room);
    text.resize(text.size() - room);
    if (unread != 0)
        throw Error("{}:{}: the file starts as {} but is damaged or cut short here; "
                    "save it again as UTF-8",
                    file, line_at(text, text.size()), encoding);
    return text;
}

std::string with_plain_newlines(std::string_view text) {
    std::string result;
    for (std::size_t at = 0; at < text.size(); ++at)
        if (!text.substr(at).starts_with("\r\n"))
            result += text[at] == '\r' ? '\n' : text[at];
    return result;
}

} // namespace

std::string decode_text(std::string bytes, const std::string& file) {
    if (const char* encoding = wide_encoding(bytes))
        bytes = convert(bytes, encoding, file);
    auto text = with_plain_newlines(bytes);
    while (text.starts_with(byte_order_mark))
        text.erase(0, byte_order_mark.size());

    if (const auto at = text.find('\0'); at != std::string::npos)
        throw Error("{}:{}: this is not text: it holds a NUL byte; save the file as UTF-8", file,
                    line_at(text, at));
    if (const auto at = find_invalid_utf8(text); at != std::string::npos)
        throw Error("{}:{}: byte {:#x} is not UTF-8; save the file as UTF-8, for example with: "
                    "iconv -f WINDOWS-1252 -t UTF-8",
                    file, line_at(text, at), static_cast<unsigned char>(text[at]));
    return text;
}

} // namespace autosize::daemon
