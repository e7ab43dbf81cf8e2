# SPDX-License-Identifier: GPL-2.0
#
# The packages, the files of a release, and the test that installs the Debian packages in a VM.

DEB_VERSION ?= $(VERSION)
DIST_GUESTS ?= amd64 arm64
DIST := $(BUILD)/dist

.PHONY: deb rpm dist dist-amd64 dist-arm64 check-install deps-deb deps-rpm deps-rpm-test
.PHONY: deps-install deps-manual
deps-deb deps-rpm deps-rpm-test deps-install deps-manual: deps-%:
	@$(DEPS) $*

deb: tools deps-deb
	+@scripts/deb.sh '$(VERSION)' '$(DEB_VERSION)' '$(BUILD)'

rpm: tools static $(BUILD)/tcp-autosized-static deps-rpm
	+@scripts/rpm.sh '$(VERSION)' '$(VERSION)' '$(BUILD)'

# The programs are built from the working tree and the source is taken from the last commit.
dist:
	@changed=$$(git status --porcelain) && test -z "$$changed" || \
		{ echo "a release is made from a git checkout in which all is committed" >&2; exit 1; }
	@rm -rf $(DIST) && mkdir -p $(DIST)
	+@for guest in $(DIST_GUESTS); do $(MAKE) dist-$$guest || exit; done
	git archive --prefix=tcp-autosize-$(VERSION)/ -o $(DIST)/tcp-autosize-$(VERSION).tar.gz HEAD
	cd $(DIST) && export LC_ALL=C && ls | grep -vx SHA256SUMS | xargs sha256sum >SHA256SUMS

dist-amd64 dist-arm64: dist-%:
	+@build=$(BUILD)$(if $(filter arm64,$*),/arm64) && $(MAKE) $(PARALLEL) GUEST=$* BUILD=$$build deb rpm && \
		cp $$build/*.deb $$build/*.rpm $(DIST)/ && \
		cp $$build/tcp-autosize-static $(DIST)/tcp-autosize-static-$*

check-install: deb $(SHELL_PROGRAM) deps-install
	+@scripts/deb.sh '$(VERSION)' '$(DEB_VERSION)+1' '$(BUILD)/install/upgrade'
	@selftests/install/vm/run.sh $(STAGES)
