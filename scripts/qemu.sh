# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034,SC2153,SC2154
#
# The part of vm.sh that makes QEMU's command line, from its options.  Source it; do not run it.
#
# An emulated kernel takes longer to boot than most tests take to run.  So each kind of machine
# boots once, up to where it waits for a job, and is resumed from the cache from then on.

BOOT_TIMEOUT=900
RETRANSLATE=$SCRIPTS/guest/retranslate

QEMU_DIR=$CACHE/$(for_guest qemu-10)
QEMU=$QEMU_DIR/usr/bin/qemu-system-$MACHINE

# Debian 12's own QEMU 7.2 runs stale code when one CPU arms a hook while another runs.  It is
# installed all the same, for the libraries that this one shares with it.
fill_qemu() {
	local -A emulator=([amd64]=qemu-system-x86 [arm64]=qemu-system-arm)

	use_suite "$1/apt" bookworm-backports
	unpack_packages "$1" "${emulator[$GUEST]}" qemu-system-common qemu-system-data seabios
	rm -r "$1/apt"
}

# Not installed, because it would replace the busybox in the host's own initramfs.
fill_busybox() {
	unpack_for_guest "$1" busybox-static
}

archive() {
	(cd "$1" && find . -mindepth 1 | cpio --quiet -o -H newc -R 0:0)
}

# copy_boot_modules DIR: what the guest needs to reach its root, numbered in loading order.
copy_boot_modules() {
	local index=100 path

	modprobe -C /dev/null -d "${modules%/lib/modules}" -S "$release" --show-depends -a \
		virtio_pci virtio_console 9pnet_virtio 9p overlay |
		awk '$1 == "insmod" { sub(/^insmod /, ""); sub(/ $/, ""); if (!seen[$0]++) print }' |
		while read -r path; do
			index=$((index + 1))
			xz -dcf "$path" >"$1/$index.ko"
		done
}

make_initramfs() {
	local root=$work/initramfs

	cached "$(for_guest busybox)" fill_busybox
	mkdir -p "$root"/{bin,modules}
	cp "$CACHE/$(for_guest busybox)/bin/busybox" "$root/bin/"
	install -m 755 "$SCRIPTS/guest/init" "$root/"
	copy_boot_modules "$root/modules"
	archive "$root" >"$work/initramfs.cpio"
}

# In a QEMU option a comma is written twice.
escape() {
	echo "${1//,/,,}"
}

has_kvm() {
	! $virtual_time && [[ $GUEST == amd64 ]] && kvm_works
}

fill_retranslate() {
	cp "$(BUILD=$1/build "$SCRIPTS/test-module.sh" "$RETRANSLATE" "$series")" "$1/"
	rm -r "$1/build"
}

# Prints the module that a guest needs if its CPUs are emulated in parallel; its source says why.
parallel_cpus_module() {
	local name

	if ((cpus > 1)) && ! $virtual_time && [[ $GUEST == amd64 ]] && ! has_kvm; then
		name=retranslate-$({ cat "$RETRANSLATE"/*.c && stat -c '%n %Y' "$image"; } | cksum | cut -d' ' -f1)
		cached "$name" fill_retranslate
		echo "$CACHE/$name/retranslate.ko"
	fi
}

# Sets machine to all that the guest can see.
describe_machine() {
	local -A serial=([amd64]=ttyS0 [arm64]=ttyAMA0)
	local name cmdline

	cmdline="console=${serial[$GUEST]} loglevel=5 panic=-1 panic_on_warn=1 oops=panic no_timer_check"
	machine=("$QEMU" -L "$QEMU_DIR/usr/share/seabios" -L "$QEMU_DIR/usr/share/qemu"
		-name "guest,debug-threads=on" -nodefaults -no-user-config -display none -nic none
		-no-reboot -m "$memory" -smp "$cpus,sockets=$cpus" -kernel "$image" -serial chardev:console
		-device virtio-serial-pci -global migration.store-global-state=off)
	for name in job stdout stderr status; do
		machine+=(-device "virtserialport,chardev=$name,name=$name")
	done
	for name in host "${!shares[@]}"; do
		machine+=(-device "virtio-9p-pci,fsdev=files-$name,mount_tag=files-$name")
	done
	# Their hub has no other port.
	for name in ${cards:+card0 card1}; do
		machine+=(-netdev "hubport,id=$name,hubid=0"
			-device "${cards/virtio/virtio-net-pci},netdev=$name,romfile=")
	done

	if has_kvm; then
		machine+=(-accel kvm -cpu host)
	elif $virtual_time; then
		machine+=(-accel tcg -icount "shift=0,sleep=off")
		# An idle guest's clock races ahead while the host serves a file, which is no hang.
		cmdline+=" tsc=reliable sysctl.kernel.hung_task_timeout_secs=0"
	else
		# Each CPU has a thread.  With '-cpu max', Linux 6.1 does not boot.
		machine+=(-accel "tcg,thread=multi")
		[[ $GUEST != amd64 ]] || machine+=(-cpu Nehalem)
		# With page-table isolation, QEMU would empty its TLB twice for each system call.
		cmdline+=" tsc=reliable nopti"
		# QEMU can abort if one CPU maps a PCI device while another runs, so the others start later.
		((cpus == 1)) || cmdline+=" maxcpus=1"
	fi
	# Linux 7 keeps stale pointers in a cache's sheaves, which hide leaks.  A checked cache has none.
	[[ $series != debug* ]] || cmdline+=" slab_debug=F,kmalloc-*,tas_conn"
	# The core of many servers.  Later ones sign pointers, which is slow to emulate.
	[[ $GUEST != arm64 ]] || machine+=(-machine "virt,gic-version=3" -cpu neoverse-n1)
	machine+=(-append "$cmdline$append")
}

add_directory() {
	qemu+=(-fsdev "local,id=files-$1,path=$(escape "$2"),security_model=none,multidevs=remap${3:-}")
}

# connect_machine STDOUT STDERR: sets qemu to the machine, and the host's ends of its devices.
connect_machine() {
	local index

	qemu=("${machine[@]}" -initrd "$work/initramfs.cpio"
		-chardev "file,id=console,path=$(escape "$console")"
		-chardev "pipe,id=job,path=$(escape "$work/job")"
		-chardev "file,id=stdout,path=$1" -chardev "file,id=stderr,path=$2"
		-chardev "file,id=status,path=$(escape "$work/status")")
	add_directory host / ,readonly=on
	for index in "${!shares[@]}"; do
		add_directory "$index" "${shares[index]}"
	done
}

# while_running COMMAND...: wait until it succeeds, or QEMU has gone.
while_running() {
	until "$@" || [[ -e $work/ended ]]; do
		sleep 0.05
	done
}

# save_when_ready DIR: commands for QEMU's monitor.  If it has gone, nothing reads them.
save_when_ready() {
	while_running grep -qs 'waiting for a job' "$console"
	printf '%s\n' stop 'migrate_set_parameter max-bandwidth 100G' \
		'migrate "exec:lz4 -c >state && touch saved"'
	# The monitor is back before lz4 has ended.
	while_running test -e "$1/saved"
	echo quit
}

fill_snapshot() {
	local qemu_status=0

	connect_machine /dev/null /dev/null
	: >"$console"
	save_when_ready "$1" | (
		trap 'touch "$work/ended"' EXIT
		timeout --foreground "$BOOT_TIMEOUT" env -C "$1" "${qemu[@]}" -monitor stdio \
			&>"$work/qemu.log"
	) || qemu_status=$?
	check_machine
	[[ -e $1/saved ]] || die "QEMU did not save the booted machine: $(tail -n3 "$work/qemu.log")"
}

prepare_qemu() {
	local name

	cached "${QEMU_DIR##*/}" fill_qemu
	"$QEMU" --version >/dev/null || die "QEMU lacks a library; run $SCRIPTS/deps.sh vm"
	mkfifo "$work"/job.{in,out}
	make_initramfs
	describe_machine
	if has_kvm; then
		connect_machine /dev/fd/3 /dev/fd/4
		return
	fi
	name=booted-$({
		echo "${machine[*]}" && "$QEMU" --version && stat -c %Y "$image"
		cat "$SCRIPTS/guest/init"
	} | cksum | cut -d' ' -f1)
	cached "$name" fill_snapshot
	connect_machine /dev/fd/3 /dev/fd/4
	qemu+=(-incoming "exec:lz4 -dc $(printf %q "$CACHE/$name/state")")
}
