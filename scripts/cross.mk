# SPDX-License-Identifier: GPL-2.0
#
# GUEST=arm64: Debian's cross compiler, and the libraries of scripts/sysroot.sh.

ifeq ($(GUEST),arm64)
CROSS := aarch64-linux-gnu-
CROSS_DEPS := deps-arm64
SYSROOT := $(or $(shell $(DEPS) module >&2 && GUEST=$(GUEST) scripts/sysroot.sh),\
	$(error there is no arm64 system to build against))
export CC := $(CROSS)gcc --sysroot=$(SYSROOT)
CXX := $(CROSS)g++ --sysroot=$(SYSROOT) -Wno-psabi
export PKG_CONFIG_LIBDIR := $(SYSROOT)/usr/lib/aarch64-linux-gnu/pkgconfig:$(SYSROOT)/usr/share/pkgconfig
LDFLAGS += -Wl,-rpath-link,$(SYSROOT)/usr/lib/aarch64-linux-gnu
deps-tools: deps-arm64
else ifneq ($(GUEST),amd64)
$(error unknown GUEST '$(GUEST)'; choose amd64 or arm64)
endif
