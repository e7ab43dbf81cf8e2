// SPDX-License-Identifier: GPL-2.0
// main() for every test in C++: GoogleTest, reporting as TAP.
#include <csignal>
#include <cstdlib>
#include <iostream>
#include <sstream>
#include <string>

#include <sys/mman.h>

#include <gtest/gtest.h>

namespace {

class TapListener : public testing::EmptyTestEventListener {
    void OnTestIterationStart(const testing::UnitTest& tests, int /*iteration*/) override {
        number_ = 0;
        std::cout << "TAP version 13\n1.." << tests.test_to_run_count() << std::endl;
    }

    void OnTestPartResult(const testing::TestPartResult& part) override {
        if (part.passed())
            return;
        if (part.file_name() != nullptr)
            std::cout << "# " << part.file_name() << ':' << part.line_number() << ":\n";
        std::istringstream message(part.message());
        for (std::string line; std::getline(message, line);)
            std::cout << "#   " << line << std::endl;
    }

    void OnTestEnd(const testing::TestInfo& test) override {
        const auto& result = *test.result();
        for (int index = 0; index < result.test_property_count(); ++index) {
            const auto& property = result.GetTestProperty(index);
            std::cout << "# " << property.key() << ": " << property.value() << '\n';
        }
        std::cout << (result.Failed() ? "not ok " : "ok ") << ++number_ << ' '
                  << test.test_suite_name() << '.' << test.name()
                  << (result.Skipped() ? " # SKIP" : "") << std::endl;
    }

    int number_ = 0;
};

} // namespace

int main(int argc, char** argv) {
    std::signal(SIGPIPE, SIG_IGN);
    // Virtual time races ahead while the guest waits for the host, as it would on a page fault.
    if (std::getenv("TCP_AUTOSIZE_VM") != nullptr)
        ::mlockall(MCL_CURRENT);
    // A test that is not to run must say why with GTEST_SKIP, which is counted.
    GTEST_FLAG_SET(also_run_disabled_tests, true);
    testing::InitGoogleTest(&argc, argv);
    auto& listeners = testing::UnitTest::GetInstance()->listeners();
    delete listeners.Release(listeners.default_result_printer());
    listeners.Append(new TapListener);
    return RUN_ALL_TESTS();
}
