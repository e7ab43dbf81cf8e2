// SPDX-License-Identifier: GPL-2.0
// vm: none
//
// Each check of 'doctor', on a host that is made of files.
#include "views/doctor.h"

#include <zlib.h>

#include "core/release.h"
#include "selftests/tools/lib/fakes.h"

namespace autosize::cli {
namespace {

const std::string good_options =
    "CONFIG_MODULES=y\nCONFIG_64BIT=y\nCONFIG_DYNAMIC_FTRACE=y\nCONFIG_KPROBES=y\n"
    "CONFIG_TRACEPOINTS=y\nCONFIG_SOCK_CGROUP_DATA=y\nCONFIG_BPF_SYSCALL=y\nCONFIG_SYSCTL=y\n";

struct Doctor : FakeHost {
    Doctor() {
        scratch.write("/proc/sys/kernel/osrelease", "6.12\n");
        scratch.write("/proc/self/mounts", "none /sys/fs/cgroup cgroup2 rw 0 0\n");
        scratch.write("/boot/config-6.12", good_options);
        scratch.write("/lib/modules/6.12/build/Makefile", "");
        scratch.write("/sys/kernel/security/lockdown", "[none] integrity confidentiality\n");
        scratch.make({"/sys/module/tcp_autosize", "/sys/kernel/btf/vmlinux",
                      "/sys/kernel/btf/tcp_autosize"});
    }

    void unload_and_install(const std::string& content) const {
        scratch.remove("/sys/module/tcp_autosize");
        scratch.write("/lib/modules/6.12/modules.dep", "a.ko: b.ko\nupdates/tcp_autosize.ko:\n");
        scratch.write("/lib/modules/6.12/updates/tcp_autosize.ko", content);
    }

    // Everything that is not "ok", as "verdict check: detail | fix".
    std::vector<std::string> problems() const {
        std::vector<std::string> lines;
        for (const auto& finding : examine(scratch.root()))
            if (finding.verdict != Finding::Verdict::ok)
                lines.push_back(fmt::format("{} {}: {} | {}", to_string(finding.verdict),
                                            finding.check, finding.detail, finding.fix));
        return lines;
    }
};

auto says(const char* check, const char* part) {
    return AllOf(testing::StartsWith(check), HasSubstr(part));
}

TEST_F(Doctor, AHealthyHostHasNoProblem) {
    EXPECT_THAT(problems(), IsEmpty());
    EXPECT_TRUE(is_healthy(examine(scratch.root())));
}

TEST_F(Doctor, ADaemonThatHasStoppedIsAWarningAndNoKprobeIsShown) {
    scratch.write("/run/tcp-autosize/daemon.status", "1 rule in force\n");
    EXPECT_THAT(problems(), ElementsAre(says("warning daemon", "systemctl start")));
    EXPECT_THAT(render_findings(examine(scratch.root()), {}), Not(HasSubstr("kprobes")));
}

TEST_F(Doctor, MissingHeadersAreFatalOnlyWithoutAModule) {
    scratch.remove("/lib/modules");
    EXPECT_THAT(problems(), ElementsAre(says("warning headers", "apt install linux-headers-6.12")));
    EXPECT_TRUE(is_healthy(examine(scratch.root())));
    scratch.remove("/sys/module");
    EXPECT_THAT(problems(), ElementsAre(says("failure module", "dpkg-reconfigure"),
                                        says("failure headers", "linux-headers-6.12")));
    EXPECT_FALSE(is_healthy(examine(scratch.root())));
}

TEST_F(Doctor, TheRunningKernelsCompressedConfigComesFirst) {
    gzFile file = ::gzopen((scratch.root() + "/proc/config.gz").c_str(), "wb");
    ::gzputs(file, "CONFIG_MODULES=y\n# CONFIG_DYNAMIC_FTRACE is not set\n");
    ASSERT_EQ(::gzclose(file), Z_OK);
    EXPECT_THAT(problems(), ElementsAre(says("failure kernel-options", "CONFIG_DYNAMIC_FTRACE")));
}

TEST_F(Doctor, ClangAndRealTimeKernelsAreNamed) {
    scratch.write("/boot/config-6.12",
                  good_options + "CONFIG_CC_IS_CLANG=y\nCONFIG_PREEMPT_RT=y\n");
    EXPECT_THAT(problems(), ElementsAre(says("warning headers", "LLVM=1"),
                                        says("failure kernel-options", "PREEMPT_RT")));
}

TEST_F(Doctor, FtraceBtfAndCgroupsEachHaveAFix) {
    scratch.write("/proc/sys/kernel/ftrace_enabled", "0\n");
    scratch.remove("/sys/kernel/btf/tcp_autosize");
    scratch.write("/proc/self/mounts", "proc /proc proc rw 0 0\n");
    EXPECT_THAT(problems(), ElementsAre(says("failure kprobes", "ftrace_enabled=1"),
                                        says("warning btf", "pahole"),
                                        says("failure cgroup2", "cgroup2 none /run/cgroup2")));
}

TEST_F(Doctor, BpfPoliciesNeedLinux612) {
    scratch.write("/proc/sys/kernel/osrelease", "6.11.0-29-generic\n");
    scratch.remove("/sys/kernel/btf/tcp_autosize");
    scratch.write("/sys/kernel/btf/tcp_autosize", "other types");
    EXPECT_THAT(problems(), testing::Contains(says("warning btf", "as Linux 6.12 and later do")));
}

TEST_F(Doctor, AKernelNewerThanThoseTestedIsNamed) {
    const auto boot = [this](int major, int minor) {
        scratch.write("/proc/sys/kernel/osrelease", fmt::format("{}.{}.1-a\n", major, minor));
    };
    boot(TAS_TESTED_MAJOR, TAS_TESTED_MINOR);
    EXPECT_THAT(problems(), Not(testing::Contains(HasSubstr(" kernel:"))));
    boot(TAS_TESTED_MAJOR, TAS_TESTED_MINOR + 10);
    EXPECT_THAT(problems(), testing::Contains(says("warning kernel:", "the last one tested")));
    boot(TAS_TESTED_MAJOR + 1, 0);
    scratch.remove("/sys/module/tcp_autosize");
    EXPECT_THAT(problems(), testing::Contains(says("failure kernel:", "allow_untested=1")));
}

TEST_F(Doctor, ASeriesBetweenThoseTestedIsNamed) {
    scratch.write("/proc/sys/kernel/osrelease", "6.8.0-31-generic\n");
    EXPECT_THAT(problems(),
                testing::Contains(says("warning kernel:", "never tested on Linux 6.8,")));
    EXPECT_TRUE(is_healthy(examine(scratch.root())));
    scratch.write("/proc/sys/kernel/osrelease", "6.1.0-37-amd64\n");
    EXPECT_THAT(problems(), Not(testing::Contains(HasSubstr(" kernel:"))));
}

TEST_F(Doctor, AHostWithLivePatchesIsToldWhichCannotBeApplied) {
    scratch.make({"/sys/kernel/livepatch/fix"});
    EXPECT_THAT(problems(), ElementsAre(says("warning live-patches", "options_without_rule=0")));
    scratch.write("/sys/module/tcp_autosize/parameters/options_without_rule", "N\n");
    EXPECT_THAT(problems(), ElementsAre(says("warning live-patches", "disable all rules")));
}

TEST_F(Doctor, AHostOnCgroupV1IsNotToldToMountAnything) {
    scratch.write("/proc/self/mounts", "cgroup /sys/fs/cgroup/memory cgroup rw,memory 0 0\n");
    scratch.write("/proc/self/cgroup", "2:memory:/\n1:name=systemd:/\n");
    EXPECT_THAT(problems(), ElementsAre(AllOf(says("failure cgroup2", "do not count sockets"),
                                              HasSubstr("unified_cgroup_hierarchy=1"),
                                              Not(HasSubstr("mount -t")))));
}

TEST_F(Doctor, AHybridHostIsWarnedOnlyIfItsMemoryLimitsAreOnCgroupV1) {
    scratch.write("/proc/self/mounts", "none /sys/fs/cgroup/unified cgroup2 rw 0 0\n");
    scratch.write("/proc/self/cgroup", "1:net_cls:/memory\n0::memory:/a\n");
    EXPECT_THAT(problems(), IsEmpty());
    scratch.write("/proc/self/cgroup", "2:cpu,memory:/\n0::/\n");
    EXPECT_THAT(problems(), ElementsAre(says("warning cgroup2", "--recv-budget")));
}

TEST_F(Doctor, LockdownNeedsASignedModule) {
    scratch.write("/sys/kernel/security/lockdown", "none [integrity] confidentiality\n");
    EXPECT_THAT(problems(), IsEmpty());
    unload_and_install("ELF");
    EXPECT_THAT(problems(), ElementsAre(says("failure module", "modprobe tcp_autosize"),
                                        says("warning lockdown", "mokutil"),
                                        says("failure signing", "is not signed")));
}

TEST_F(Doctor, GivesTheCommandsOfAHostWithRpm) {
    scratch.write("/etc/system-release", "Fedora\n");
    scratch.remove("/sys/module/tcp_autosize");
    scratch.remove("/lib/modules/6.12/build/Makefile");
    EXPECT_THAT(problems(), ElementsAre(says("failure module", "dnf reinstall"),
                                        says("failure headers", "dnf install kernel-devel-6.12")));
}

TEST_F(Doctor, NamesTheCertificateThatDkmsUses) {
    scratch.write("/sys/module/module/parameters/sig_enforce", "Y\n");
    unload_and_install("ELF~Module signature appended~\n");
    scratch.write("/etc/dkms/framework.conf", "# mok_certificate=/unused\n");
    EXPECT_THAT(problems().back(), HasSubstr("--import /var/lib/dkms/mok.pub,"));
    scratch.write("/etc/os-release", "ID=linuxmint\nID_LIKE=\"ubuntu debian\"\n");
    EXPECT_THAT(problems().back(), HasSubstr("--import /var/lib/shim-signed/mok/MOK.der,"));
    scratch.write("/etc/dkms/framework.conf.d/own.conf",
                  "mok_signing_key=/root/own.key\n mok_certificate=\"/root/own.der\" # ours\n");
    EXPECT_THAT(problems().back(), HasSubstr("--import /root/own.der,"));
}

TEST_F(Doctor, ASignedModuleMayStillHaveAnUnknownKey) {
    scratch.write("/sys/module/module/parameters/sig_enforce", "Y\n");
    unload_and_install("ELF~Module signature appended~\n");
    EXPECT_THAT(problems(), ElementsAre(says("failure module", "modprobe"),
                                        says("warning signing", "mokutil")));
}

} // namespace
} // namespace autosize::cli
