# SPDX-License-Identifier: GPL-2.0
#
# The Debian packages, and the test that installs them in a VM.

DEB_VERSION ?= $(VERSION)

.PHONY: deb check-install deps-deb deps-install deps-manual
deps-deb deps-install deps-manual: deps-%:
	@$(DEPS) $*

deb: tools deps-deb
	+@scripts/deb.sh '$(VERSION)' '$(DEB_VERSION)' '$(BUILD)'

check-install: deb $(SHELL_PROGRAM) deps-install
	+@scripts/deb.sh '$(VERSION)' '$(DEB_VERSION)+1' '$(BUILD)/install/upgrade'
	@selftests/install/vm/run.sh $(STAGES)
