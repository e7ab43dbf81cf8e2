#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Run the stages of 'make check-install', each in one boot of a Debian VM without a network card.
#
#   run.sh [STAGE...]
#
# STAGE is a name in selftests/install/stages/; the default is all, after Lintian.  A stage starts
# from the disk that the last one of its suite left in $BUILD/install.  A comment line in it names
# its suite and its kernel, and may add to the kernel's command line:
#
#   # boot: bookworm 6.12 lockdown=integrity

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../../../scripts/lib.sh"

# For a first stage that has to compile without KVM.
TIMEOUT=7200
STAGE_DIR=$TOP/selftests/install/stages
BUILD=$(realpath -m "${BUILD:-$TOP/build}")
work=$BUILD/install
share=$work/share
passed=0

# What the guest sees of the project.
fill_share() {
	rm -rf "$share"
	mkdir -p "$share"/{build,upgrade,ccache,cache/tcp_autosize} "$CACHE/ccache"
	cp "$BUILD"/tcp-autosize*.deb "$BUILD/bin/tcp-autosize-testbed" "$share/build/"
	cp "$work"/upgrade/*.deb "$share/upgrade/"
	(cd "$TOP" && cp -r --parents README.md Documentation scripts/*.sh \
		selftests/{install,lib/{lib,guest}.sh} "$share/")
	echo "$1" >"$share/stage"
	touch "$share/output"
}

boot_line() {
	sed -n 's/^# boot: //p' "$STAGE_DIR/$1.sh"
}

# boot STAGE: in a QEMU option a comma is written twice.
boot() {
	local disk=$work/$1.new series options accel=(-accel tcg)
	local virtfs=local,security_model=none,multidevs=remap

	read -r _ series options < <(boot_line "$1")
	! kvm_works || accel=(-accel kvm -cpu host)
	options+=" root=/dev/vda rw console=ttyS0 loglevel=5 panic=-1 panic_on_warn=1 oops=panic"
	options+=" no_timer_check tsc=reliable mitigations=off init_on_alloc=0 fsck.mode=skip"

	timeout --foreground $TIMEOUT qemu-system-x86_64 -nodefaults -no-user-config -display none \
		-nic none -no-reboot -m 3G "${accel[@]}" -serial "file:$work/$1.console" \
		-kernel "$base/vmlinuz-$series" -initrd "$base/initrd.img-$series" -append "$options" \
		-drive "file=${disk//,/,,},format=qcow2,if=virtio,cache=unsafe" -device virtio-rng-pci \
		-virtfs "$virtfs,mount_tag=test,path=${share//,/,,}" \
		-virtfs "$virtfs,mount_tag=cache,path=${CACHE//,/,,},readonly=on" \
		-virtfs "$virtfs,mount_tag=ccache,path=${CACHE//,/,,}/ccache" </dev/null &
	qemu_pid=$!
	tail -n+1 -f --pid=$qemu_pid "$share/output"
	wait $qemu_pid || die "$1: QEMU failed, or the guest hung for $TIMEOUT s; see $work/$1.console"
	qemu_pid=
}

# Later stages build on this one, so anything short of a pass ends the run.
judge() {
	local pass fail skip fault

	[[ -s $share/status ]] || die "$1: the guest stopped without a result; see $work/$1.console"
	cp "$share/output" "$work/$1.tap"
	cp "$share/journal" "$work/$1.journal"
	read -r pass fail skip fault < <(awk -v status="$(<"$share/status")" \
		-f "$TOP/selftests/lib/tap.awk" "$work/$1.tap")
	((fail + skip == 0)) || die "$1 failed${fault:+: $fault}; see $work/$1.journal"
	passed=$((passed + pass))
}

precompile() {
	kvm_works || "$TOP/selftests/install/vm/precompile.sh" "$base/disk.img" "$BUILD"/tcp-autosize-dkms_*.deb \
		&>"$work/precompile.log" ||
		say "the guest has to compile, which takes hours; $work/precompile.log says why"
}

run_stage() {
	local stage=$1 backing=() began=$SECONDS suite base other

	read -r suite _ < <(boot_line "$stage")
	base=$("$TOP/selftests/install/vm/disk.sh" "$suite" "$BUILD"/tcp-autosize*.deb)
	for other in "${all[@]}"; do
		[[ $(boot_line "$other") == "$suite "* ]] || continue
		if [[ $other < $stage ]]; then
			[[ -e $work/$other.qcow2 ]] || die "$stage needs $other to have passed; run that first"
			backing=(-F qcow2 -b "$other.qcow2")
		else
			rm -f "$work/$other.qcow2"
		fi
	done
	if ((${#backing[@]} == 0)); then
		backing=(-F raw -b "$base/disk.img")
		precompile
	fi
	echo "# $stage"
	fill_share "$stage"
	qemu-img create -q -f qcow2 "${backing[@]}" "$work/$stage.new"
	boot "$stage"
	judge "$stage"
	mv "$work/$stage".{new,qcow2}
	echo "# $stage: $((SECONDS - began)) s"
}

[[ ${1:-} != -h && ${1:-} != --help ]] || { usage && exit; }
mapfile -t all < <(basename -s .sh "$STAGE_DIR"/*.sh)
for stage; do
	[[ " ${all[*]} " == *" $stage "* ]] || die "no stage is named '$stage'; choose from: ${all[*]}"
done
compgen -G "$work/upgrade/*.deb" >/dev/null || die "there are no packages; run 'make check-install'"

if (($# == 0)); then
	echo "# lintian"
	lintian --allow-root --fail-on error,warning "$BUILD"/tcp-autosize*.deb
	set -- "${all[@]}"
fi
# Fetched now for the TAP helpers, because the guest has no network.
"$SCRIPTS/kernel.sh" source >/dev/null

trap '[[ ! ${qemu_pid:-} ]] || kill $qemu_pid 2>/dev/null' EXIT
for stage; do
	run_stage "$stage"
done
echo "$passed passed, 0 failed, 0 skipped"
