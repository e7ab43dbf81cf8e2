// SPDX-License-Identifier: GPL-2.0
#include "output/screen.h"

#include <array>
#include <csignal>
#include <cstdio>
#include <cstdlib>

#include <sys/ioctl.h>
#include <unistd.h>

#include "base/error.h"

namespace autosize {
namespace {

// The alternate screen, no cursor and no wrapping; and back.
constexpr const char* enter_codes = "\x1b[?1049h\x1b[?25l\x1b[?7l";
constexpr const char* leave_codes = "\x1b[?7h\x1b[?25h\x1b[?1049l";

using enum Screen::Key;

constexpr auto bindings = std::to_array<std::pair<std::string_view, Screen::Key>>({
    {"q", quit},
    {"Q", quit},
    {"s", order},
    {"m", managed},
    {" ", Screen::Key::pause},
    {"k", up},
    {"j", down},
    {"\x1b[A", up},
    {"\x1b[B", down},
    {"\x1bOA", up},
    {"\x1bOB", down},
    {"\x1b[5~", page_up},
    {"\x1b[6~", page_down},
});

winsize size() {
    winsize size{};
    if (::ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) != 0 || size.ws_row == 0 || size.ws_col == 0)
        return {24, 80, 0, 0};
    return size;
}

} // namespace

bool Screen::available() {
    const char* type = std::getenv("TERM");
    return ::isatty(STDIN_FILENO) != 0 && ::isatty(STDOUT_FILENO) != 0 && type != nullptr &&
           type != std::string_view("dumb");
}

Screen::Screen() {
    check(::tcgetattr(STDIN_FILENO, &original_), "read the terminal's settings");
    enter();
}

Screen::~Screen() {
    leave();
}

void Screen::enter() const {
    termios raw = original_;
    raw.c_lflag &= ~static_cast<tcflag_t>(ICANON | ECHO);
    raw.c_cc[VMIN] = 0;
    raw.c_cc[VTIME] = 0;
    check(::tcsetattr(STDIN_FILENO, TCSANOW, &raw), "set up the terminal");
    print(enter_codes);
}

void Screen::leave() const noexcept {
    std::fputs(leave_codes, stdout);
    std::fflush(stdout);
    ::tcsetattr(STDIN_FILENO, TCSAFLUSH, &original_);
}

void Screen::suspend() const {
    leave();
    std::raise(SIGSTOP);
    enter();
}

std::size_t Screen::height() const {
    return size().ws_row;
}

Style Screen::style() const {
    return {Style::of_standard_output().colour, size().ws_col};
}

void Screen::draw(std::string_view lines) const {
    std::string codes;
    for (std::size_t row = 1, rows = height(); row <= rows; ++row) {
        const auto line = lines.substr(0, lines.find('\n'));
        codes += fmt::format("\x1b[{};1H\x1b[K{}", row, line);
        lines.remove_prefix(std::min(line.size() + 1, lines.size()));
    }
    print(codes);
}

int Screen::input() const {
    return STDIN_FILENO;
}

std::vector<Screen::Key> Screen::take_keys() const {
    std::array<char, 256> typed{};
    const auto length = ::read(STDIN_FILENO, typed.data(), typed.size());
    // Reading nothing is normal, unless the terminal has hung up.
    if (length < 0 || ::isatty(STDIN_FILENO) == 0)
        return {quit};

    std::vector<Key> keys;
    for (std::string_view rest(typed.data(), static_cast<std::size_t>(length)); !rest.empty();
         rest.remove_prefix(1))
        for (const auto& [sequence, key] : bindings)
            if (rest.starts_with(sequence))
                keys.push_back(key);
    return keys;
}

} // namespace autosize
