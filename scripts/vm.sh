#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Run a command as root in a throwaway VM that has one of Debian's kernels and no network card.
#
#   vm.sh [OPTION...] -- COMMAND [ARG...]
#
#   --kernel SERIES   6.1 or 6.12 (default 6.12)
#   --virtual-time    one CPU that runs one instruction a nanosecond, whatever the host's load
#   --cpus N          default 1
#   --memory SIZE     such as 512M or 8G; a bare number is MiB (default 2G)
#   --timeout S       seconds of the host's clock before the guest counts as hung (default 600)
#   --share DIR       let the guest's writes under DIR reach the host; may be repeated
#   --console FILE    keep the kernel's log
#
# The guest sees the host's files and starts in the same directory.  It may write anywhere, but
# outside a shared directory the writes vanish with it.  $BUILD (default: build/ in the checkout)
# names the build directory: its bin/ leads the guest's PATH, and $TCP_AUTOSIZE_KO is the module
# that 'make modules' put there for the guest's kernel, unless the caller has set that variable.
#
# The exit status is the command's; or 124 if the guest hung; or 125 if its kernel warned, it
# gave no result, or it could not be started.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

STATUS_HUNG=124
DIE_STATUS=125

# WARN() and an oops panic the guest.  These also catch the complaints that only print.
KERNEL_COMPLAINTS='WARNING:|BUG:|Oops|Kernel panic|Call Trace:|detected stall'
KERNEL_COMPLAINTS+='|blocked for more than|unregister_netdevice: waiting'

series=6.12 virtual_time=false cpus=1 memory=2G timeout=600 console=
shares=()

parse_options() {
	while (($#)); do
		case $1 in
		-h | --help) usage && exit ;;
		--) shift && break ;;
		--virtual-time) virtual_time=true && shift && continue ;;
		--kernel | --cpus | --memory | --timeout | --share | --console)
			(($# > 1)) || die "$1 needs a value"
			;;&
		--kernel) series=$2 ;;
		--cpus) cpus=$2 ;;
		--memory) memory=$2 ;;
		--timeout) timeout=$2 ;;
		--console) console=$2 ;;
		--share)
			[[ -d $2 ]] || die "--share: '$2' is not a directory"
			shares+=("$(realpath "$2")")
			;;
		*) die "unknown option '$1'; the command goes after '--' (see --help)" ;;
		esac
		shift 2
	done
	job=("$@")

	((${#job[@]})) || die "no command given; it goes after '--' (see --help)"
	[[ $cpus =~ ^[1-9][0-9]*$ ]] || die "--cpus: '$cpus' is not a positive number"
	[[ $timeout =~ ^[1-9][0-9]*$ ]] || die "--timeout: '$timeout' is not a number of seconds"
	[[ $memory =~ ^[1-9][0-9]*[MG]?$ ]] || die "--memory: '$memory' is not a size like 512M or 8G"
	if $virtual_time && ((cpus > 1)); then
		die "--virtual-time has one CPU; leave out --cpus"
	fi
}

# Not installed, because it would replace the busybox in the host's own initramfs.
fill_busybox() {
	unpack_packages "$1" busybox-static
}

write_job() {
	local build ko

	build=$(realpath -m "${BUILD:-$TOP/build}")
	ko=$(realpath -m "${TCP_AUTOSIZE_KO:-$build/module/$release/tcp_autosize.ko}")
	printf 'export %q\n' "BUILD=$build" "TCP_AUTOSIZE_KO=$ko" TCP_AUTOSIZE_VM=1 \
		"PATH=$build/bin:/usr/sbin:/usr/bin:/sbin:/bin" "XDG_CACHE_HOME=${CACHE%/*}" \
		HOME=/root LANG=C.UTF-8
	printf 'cd %q || exit %d\n' "$(pwd -P)" "$DIE_STATUS"
	printf 'exec --'
	printf ' %q' "${job[@]}"
	echo
}

write_mounts() {
	local dir

	# The guest has its own /run and /dev, which must not hide a checkout that lives there.
	for dir in "$TOP" "$(pwd -P)" "$(realpath -m "${BUILD:-$TOP}")" "$(realpath "$CACHE")"; do
		if [[ -d $dir && $dir =~ ^/(run|dev/shm)/ ]]; then
			echo "keep:$dir"
		fi
	done
	echo "modules:$(realpath "$modules")"
	for dir in "${shares[@]}"; do
		echo "share:$dir"
	done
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

	mkdir -p "$root"/{bin,modules}
	cp "$CACHE/busybox/bin/busybox" "$root/bin/"
	install -m 755 "$SCRIPTS"/guest/{init,supervise.sh} "$root/"
	copy_boot_modules "$root/modules"
	write_job >"$root/job"
	write_mounts >"$root/mounts"
	(cd "$root" && find . | cpio --quiet -o -H newc -R 0:0) >"$work/initramfs.cpio"
}

# In a QEMU option a comma is written twice.
escape() {
	echo "${1//,/,,}"
}

add_port() {
	qemu+=(-chardev "file,id=$1,path=$(escape "$2")" -device "virtserialport,chardev=$1,name=$1")
}

add_directory() {
	qemu+=(-virtfs "local,mount_tag=$1,path=$(escape "$2"),security_model=none,multidevs=remap${3:-}")
}

compose_qemu() {
	local index cmdline

	cmdline="console=ttyS0 loglevel=5 panic=-1 panic_on_warn=1 oops=panic no_timer_check"
	qemu=(qemu-system-x86_64 -nodefaults -no-user-config -display none -nic none -no-reboot
		-m "$memory" -smp "$cpus" -kernel "$image" -initrd "$work/initramfs.cpio"
		-chardev "file,id=console,path=$(escape "$console")" -serial chardev:console
		-device virtio-serial-pci)

	if $virtual_time; then
		qemu+=(-accel tcg -icount "shift=0,sleep=off")
		# An idle guest's clock races ahead while the host serves a file, which is no hang.
		cmdline+=" tsc=reliable sysctl.kernel.hung_task_timeout_secs=0"
	elif [[ -r /dev/kvm && -w /dev/kvm ]]; then
		qemu+=(-accel kvm -cpu host)
	else
		# With a thread for each CPU, QEMU 7.2 runs stale code when a kprobe is (dis)armed.
		qemu+=(-accel "tcg,thread=single")
		cmdline+=" tsc=reliable"
	fi
	qemu+=(-append "$cmdline")

	add_port stdout /dev/fd/3
	add_port stderr /dev/fd/4
	add_port status "$work/status"
	add_directory host / ,readonly=on
	for index in "${!shares[@]}"; do
		add_directory "share$index" "${shares[index]}"
	done
}

# Sets qemu_status.  QEMU runs in the background so that a signal to this script is acted on.
run_qemu() {
	local relays=()

	exec 3> >(cat)
	relays+=($!)
	exec 4> >(cat >&2 3>&-)
	relays+=($!)
	timeout --foreground --kill-after=5 "$timeout" "${qemu[@]}" </dev/null &>"$work/qemu.log" &
	qemu_pid=$!
	exec 3>&- 4>&-

	qemu_status=0
	wait "$qemu_pid" || qemu_status=$?
	qemu_pid=
	wait "${relays[@]}" || true
}

show_console() {
	tr -d '\r' <"$console" | tail -n 120 >&2
}

judge() {
	local status

	if grep -qsE "$KERNEL_COMPLAINTS" "$console"; then
		show_console
		die "the guest's kernel complained: $(grep -m1 -E "$KERNEL_COMPLAINTS" "$console")"
	elif ((qemu_status == STATUS_HUNG)); then
		show_console
		DIE_STATUS=$STATUS_HUNG die "the guest hung: no result after $timeout s"
	elif ((qemu_status != 0)); then
		cat "$work/qemu.log" >&2
		die "QEMU failed with status $qemu_status"
	fi

	status=$(<"$work/status")
	if [[ ! $status =~ ^[0-9]+$ ]]; then
		show_console
		die "the guest stopped without a result"
	fi
	return "$status"
}

clean_up() {
	if [[ ${qemu_pid:-} ]] && kill "$qemu_pid" 2>/dev/null; then
		wait "$qemu_pid" || true
	fi
	rm -rf "$work"
}

parse_options "$@"
command -v qemu-system-x86_64 >/dev/null || die "QEMU is missing; run $SCRIPTS/deps.sh vm"
release=$("$SCRIPTS/kernel.sh" release "$series") || exit "$DIE_STATUS"
image=$("$SCRIPTS/kernel.sh" image "$series")
modules=$("$SCRIPTS/kernel.sh" modules "$series")
cached busybox fill_busybox

work=$(mktemp -d -t tcp_autosize-vm.XXXXXX)
trap clean_up EXIT
trap 'exit 130' INT
trap 'exit 143' TERM
: "${console:=$work/console}"

make_initramfs
compose_qemu
run_qemu
judge
