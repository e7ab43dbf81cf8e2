# SPDX-License-Identifier: GPL-2.0
#
# 'make install' and 'make uninstall', under DESTDIR and PREFIX.

PREFIX ?= /usr/local
UNIT_DIR ?= $(PREFIX)/lib/systemd/system

.PHONY: install install-tools install-bpf install-dkms install-module
.PHONY: uninstall uninstall-tools uninstall-bpf uninstall-module
install: install-tools install-module
uninstall: uninstall-tools uninstall-module

ROOT = $(DESTDIR)$(PREFIX)
BPF_DIR = $(ROOT)/lib/tcp-autosize
MONITORING_DIR = $(ROOT)/share/tcp-autosize
DOC_DIR = $(ROOT)/share/doc/tcp-autosize
COMPLETION_DIR = $(ROOT)/share/bash-completion/completions
UNIT_FILE = $(DESTDIR)$(UNIT_DIR)/tcp-autosized.service
# The daemon looks under /etc whatever the prefix.  An administrator's config is never touched.
CONFIG_DIR = $(DESTDIR)/etc/tcp-autosize
CONFIG_FILE = $(CONFIG_DIR)/config.toml

PAGES := $(wildcard Documentation/*.md Documentation/*.svg)
PLOTS := $(wildcard Documentation/plots/*.svg)
MONITORING_FILES := $(wildcard tools/monitoring/*)
MAN_PAGES := $(notdir $(wildcard Documentation/man/*))
man_file = '$(ROOT)/share/man/man$(subst .,,$(suffix $(1)))/$(1)'

# $(call install_filled,SOURCE,'TARGET'): with @PREFIX@ and @VERSION@ filled in.
install_filled = install -D -m 644 $(1) $(2) && \
	sed -i 's|@PREFIX@|$(PREFIX)|g; s|@VERSION@|$(VERSION)|g' $(2)
# $(call remove_if_empty,'DIRECTORY'...)
remove_if_empty = for dir in $(1); do \
	test ! -d "$$dir" || rmdir --ignore-fail-on-non-empty "$$dir"; done

# The unit names the daemon by it, and sed and systemd each give other characters a meaning.
.PHONY: check-prefix
check-prefix:
	@case '$(PREFIX)' in [!/]* | *[!A-Za-z0-9/._+-]*) \
		echo "PREFIX must be an absolute path of letters, digits and /._+-: '$(PREFIX)'" >&2; \
		exit 1;; \
	esac

install-tools: check-prefix tools install-bpf
	install -D $(BUILD)/tcp-autosize '$(ROOT)/bin/tcp-autosize'
	install -D $(BUILD)/tcp-autosized '$(ROOT)/sbin/tcp-autosized'
	install -D $(BUILD)/tcp-autosize-pods '$(ROOT)/sbin/tcp-autosize-pods'
	install -D -m 644 uapi/tcp_autosize.h '$(ROOT)/include/tcp_autosize.h'
	$(call install_filled,tools/daemon/tcp-autosized.service.in,'$(UNIT_FILE)')
	install -d '$(CONFIG_DIR)/config.d'
	test -e '$(CONFIG_FILE)' || install -m 644 tools/daemon/config.toml '$(CONFIG_FILE)'
	install -D -m 644 tools/cli/completion.sh '$(COMPLETION_DIR)/tcp-autosize'
	ln -sf tcp-autosize '$(COMPLETION_DIR)/tcp-autosized'
	$(foreach page,$(MAN_PAGES),\
		$(call install_filled,Documentation/man/$(page),$(call man_file,$(page))) &&) true
	install -D -m 644 -t '$(MONITORING_DIR)' $(MONITORING_FILES)
	install -D -m 644 -t '$(DOC_DIR)' README.md
	install -D -m 644 -t '$(DOC_DIR)/Documentation' $(PAGES)
	install -D -m 644 -t '$(DOC_DIR)/Documentation/plots' $(PLOTS)

uninstall-tools: uninstall-bpf
	rm -f '$(ROOT)/bin/tcp-autosize' '$(ROOT)/sbin/tcp-autosized' '$(ROOT)/include/tcp_autosize.h'
	rm -f '$(ROOT)/sbin/tcp-autosize-pods'
	rm -f '$(UNIT_FILE)' '$(COMPLETION_DIR)/tcp-autosize' '$(COMPLETION_DIR)/tcp-autosized'
	rm -f $(foreach page,$(MAN_PAGES),$(call man_file,$(page)))
	rm -f $(patsubst %,'$(DOC_DIR)/%',README.md $(PAGES) $(PLOTS))
	rm -f $(patsubst %,'$(MONITORING_DIR)/%',$(notdir $(MONITORING_FILES)))
	if cmp -s tools/daemon/config.toml '$(CONFIG_FILE)'; then rm '$(CONFIG_FILE)'; fi
	$(call remove_if_empty,'$(DOC_DIR)/Documentation/plots' '$(DOC_DIR)/Documentation' '$(DOC_DIR)' \
		'$(MONITORING_DIR)' '$(CONFIG_DIR)/config.d' '$(CONFIG_DIR)')

install-bpf: check-prefix $(BPF_POLICIES) $(BPF_HEADER)
	install -D -m 644 -t '$(BPF_DIR)' $(BPF_POLICIES)
	install -D -m 644 -t '$(ROOT)/include' $(BPF_HEADER)

uninstall-bpf:
	rm -f $(patsubst %,'$(BPF_DIR)/%',$(notdir $(BPF_POLICIES)))
	rm -f '$(ROOT)/include/$(notdir $(BPF_HEADER))'
	$(call remove_if_empty,'$(BPF_DIR)')

# For the packages.
DKMS_SOURCE = $(DESTDIR)/usr/src/tcp-autosize-$(VERSION)
install-dkms:
	$(call install_filled,scripts/dkms/dkms.conf,'$(DKMS_SOURCE)/dkms.conf')
	cp -r --no-preserve=mode Kbuild module uapi '$(DKMS_SOURCE)/'
	$(call install_filled,scripts/dkms/build-module.sh,'$(DESTDIR)/usr/libexec/tcp-autosize-dkms/build-module')
	chmod 755 '$(DESTDIR)/usr/libexec/tcp-autosize-dkms/build-module'

# modprobe looks under /lib/modules whatever the prefix.
KERNEL_RELEASE = $(shell cut -s -d'"' -f2 '$(KDIR)/include/generated/utsrelease.h' 2>/dev/null)

# Where the running kernel has no headers, as in a container, the tools are still of use.  Headers
# that the caller named have to be there.
ifeq ($(origin KDIR):$(KERNEL_RELEASE),file:)
install-module: install-tools
	@echo "The module was NOT installed, because $(KDIR) has no kernel headers;" \
		"install linux-headers-$$(uname -r), or name others with KDIR=<headers>." >&2
else
install-module: module
	install -D -m 644 -t '$(DESTDIR)/lib/modules/$(KERNEL_RELEASE)/extra' $(BUILD)/tcp_autosize.ko
	$(if $(DESTDIR),,depmod $(KERNEL_RELEASE))
endif

# For every kernel.  DKMS keeps its own copies in updates/.
uninstall-module:
	for module in '$(DESTDIR)'/lib/modules/*/extra/tcp_autosize.ko; do \
		test -e "$$module" || continue; \
		rm "$$module" && rmdir --ignore-fail-on-non-empty "$${module%/*}" || exit; \
		$(if $(DESTDIR),,depmod "$$(basename "$${module%/extra/*}")" || exit;) \
	done
