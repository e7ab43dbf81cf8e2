// SPDX-License-Identifier: GPL-2.0
// The whole terminal, taken over for as long as the object lives.
#pragma once

#include <string>
#include <vector>

#include <termios.h>

#include "output/table.h"

namespace autosize {

class Screen {
public:
    enum class Key { quit, order, managed, pause, up, down, page_up, page_down };

    // Whether both standard input and standard output are a terminal that can do this.
    static bool available();

    Screen();
    Screen(const Screen&) = delete;
    Screen& operator=(const Screen&) = delete;
    ~Screen();

    // Hands the terminal back and stops the process, as Ctrl-Z would.  Returns when it goes on.
    void suspend() const;

    std::size_t height() const;
    Style style() const;

    // At most height() lines, each ending in a newline.
    void draw(std::string_view lines) const;

    int input() const;
    // Does not wait.
    std::vector<Key> take_keys() const;

private:
    void enter() const;
    void leave() const noexcept;

    termios original_{};
};

} // namespace autosize
