# SPDX-License-Identifier: GPL-2.0
#
#   make                the module for the running kernel, and the tools
#   make module         only tcp_autosize.ko; KDIR=<headers> chooses the kernel
#   make modules        the module for each kernel that the VM boots
#   make tools          tcp-autosize, tcp-autosized and tcp-autosize-pods
#   make static         tcp-autosize-static, one file that needs no shared library
#   make demo           iperf3 over a long path in a VM, without and with the module
#   make bench          the benchmark scenarios; BENCH='--help' lists the options
#   make bench-scale    how quick and cheap it stays with 100,000 connections and 500 rules
#   make bench-assess   what tcp-autosize assess finds in each scenario; ASSESS=--help
#   make bench-trials   how often a trial or the guard errs, and what trials find; TRIALS=--help
#   make bench-cost     what the module costs, in instructions; ROWS='short turns-200-*' chooses
#   make bench-sweep    'auto' against the best baseline at random points; SWEEP=--help
#   make bench-harm     'auto' against the stock kernel, for random programs and paths; HARM=--help
#   make bench-programs the same for Redis, PostgreSQL, rsync and nginx; PROGRAMS=--help
#   make bench-nginx    nginx and curl in place of the load generator; NGINX=--help
#   make figures        measure the README's and the manual's tables again; FIGURES=--help
#   make example        los-fileserver, which shows next-read advice
#   make unit           the unit tests of the policies
#   make check          the quick tests; TESTS='<name>...' and KERNELS=<series> choose others
#   make check-all      every test on every kernel, then check-debug and check-install
#   make check-debug    the tests of safety, on a kernel built with sanitizers
#   make lint           every static check
#   make format         lay out the C++ as 'make lint' wants it
#   make install        the module, the tools and the manual, under DESTDIR and PREFIX
#   make uninstall
#   make deb            the Debian packages tcp-autosize and tcp-autosize-dkms
#   make rpm            the same as RPMs, for RHEL, Fedora and Amazon Linux
#   make dist           all that a release holds, for both architectures, in BUILD/dist
#   make check-install  install, use, upgrade and purge the debs in a VM; STAGES=<name> resumes
#   make clean
#
# Everything is written under BUILD.  The targets install the Debian packages that they lack;
# DEPS=: turns that off.  GUEST=arm64 cross-builds, for check, bench-cost, and what is released.

GUEST ?= amd64
BUILD ?= build$(if $(filter-out amd64,$(GUEST)),/$(GUEST))
KDIR ?= /lib/modules/$(shell uname -r)/build
KERNELS ?= 6.1 6.12
DEPS ?= scripts/deps.sh
JOBS ?= 2
export BUILD GUEST

# For a sub-make: JOBS at a time, unless the caller chose with -j.
PARALLEL = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))

MAKEFLAGS += --no-builtin-rules --no-print-directory
.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: all module modules tools clean help
.DEFAULT_GOAL := all

include scripts/cross.mk

all: module tools

module:
	+@scripts/kbuild.sh '$(KDIR)'
	@cp "$$(scripts/kbuild.sh --where '$(KDIR)')" $(BUILD)/

modules: $(KERNELS:%=module-%)

# Stripped, because an emulated guest is slow to load megabytes.  tcp_autosize.o keeps it all.
module-%: deps-module $(CROSS_DEPS)
	+@headers=$$(scripts/kernel.sh headers $*) && scripts/kbuild.sh "$$headers" && \
		ko=$$(scripts/kbuild.sh --where "$$headers") && \
		if $(CROSS)objdump -h "$$ko" | grep -q debug_info; then $(CROSS)strip --strip-debug "$$ko"; fi

DEPS_TARGETS := $(addprefix deps-,module tools vm test debug lint arm64)
.PHONY: $(DEPS_TARGETS)
$(DEPS_TARGETS): deps-%:
	@$(DEPS) $*

clean:
	rm -rf $(BUILD)

help:
	@sed -n '3,/^$$/s/^# \?//p' Makefile

include scripts/cxx.mk
-include tools/tools.mk
-include tools/example/example.mk
-include selftests/bench/bench.mk
-include selftests/selftests.mk
-include selftests/install/tests.mk
include scripts/install.mk
include scripts/packages.mk
include scripts/lint.mk
