#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Run a command as root in a throwaway VM that has one of Debian's kernels and no way to a network.
#
#   vm.sh [OPTION...] -- COMMAND [ARG...]
#
#   --kernel SERIES   6.1, 6.12 (the default), newest, debug, or another that kernel.sh knows
#   --virtual-time    one instruction takes a nanosecond, whatever the host's load
#   --cpus N          default 1; they run in parallel, except on virtual time
#   --memory SIZE     such as 512M or 8G; a bare number is MiB (default 2G)
#   --cards MODEL     two cards, virtio or e1000e, wired only to each other; see $TCP_AUTOSIZE_CARDS
#   --timeout S       seconds of the host's clock before the guest counts as hung (default 600)
#   --share DIR       let the guest's writes under DIR reach the host; may be repeated
#   --console FILE    keep the kernel's log
#   --append WORD     add to the kernel's command line; may be repeated
#
# The guest sees the host's files and starts in the same directory.  It may write anywhere, but
# outside a shared directory the writes vanish with it.  $BUILD (default: build/ in the checkout)
# names the build directory: its bin/ leads the guest's PATH, and $TCP_AUTOSIZE_KO is the module
# that 'make modules' put there for the guest's kernel, unless the caller has set that variable.
# Of the caller's other variables, the guest gets only the tests' SEED, CYCLES and HOOKS.
#
# With GUEST=arm64 the machine is of that architecture, and its /usr is that of sysroot.sh.
#
# The exit status is the command's; or 124 if the guest hung; or 125 if its kernel warned, it
# gave no result, or it could not be started.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/qemu.sh
. "$SCRIPTS/qemu.sh"

STATUS_HUNG=124
DIE_STATUS=125

# WARN() and an oops panic the guest.  These also catch the complaints that only print.
KERNEL_COMPLAINTS='WARNING:|BUG:|Oops|Kernel panic|Call Trace:|detected stall'
KERNEL_COMPLAINTS+='|blocked for more than|unregister_netdevice: waiting|UBSAN:|kmemleak: .*leaks'

series=6.12 virtual_time=false cpus=1 memory=2G timeout=600 console='' append='' cards=''
shares=()

parse_options() {
	while (($#)); do
		case $1 in
		-h | --help) usage && exit ;;
		--) shift && break ;;
		--virtual-time) virtual_time=true && shift && continue ;;
		--kernel | --cpus | --memory | --timeout | --share | --console | --append | --cards)
			(($# > 1)) || die "$1 needs a value"
			;;&
		--kernel) series=$2 ;;
		--cpus) cpus=$2 ;;
		--memory) memory=$2 ;;
		--cards) cards=$2 ;;
		--timeout) timeout=$2 ;;
		--console) console=$(realpath -m "$2") ;;
		--append) append+=" $2" ;;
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
	[[ $cards =~ ^(virtio|e1000e|)$ ]] || die "--cards: '$cards' is neither virtio nor e1000e"
	[[ $memory =~ ^[1-9][0-9]*[MG]?$ ]] || die "--memory: '$memory' is not a size like 512M or 8G"
}

write_job() {
	local build ko

	build=$(realpath -m "${BUILD:-$TOP/build}")
	ko=$(realpath -m "${TCP_AUTOSIZE_KO:-$build/module/$release/tcp_autosize.ko}")
	printf 'export %q\n' "BUILD=$build" "TCP_AUTOSIZE_KO=$ko" TCP_AUTOSIZE_VM=1 \
		"PATH=$build/bin:/usr/sbin:/usr/bin:/sbin:/bin" "XDG_CACHE_HOME=${CACHE%/*}" \
		"GUEST=$GUEST" HOME=/root LANG=C.UTF-8 ${SEED:+"SEED=$SEED"} ${CYCLES:+"CYCLES=$CYCLES"} \
		${HOOKS:+"HOOKS=$HOOKS"}
	if [[ $cards ]]; then
		printf 'modprobe %q || exit %d\n' "${cards/virtio/virtio_net}" "$DIE_STATUS"
		echo "export TCP_AUTOSIZE_CARDS='eth0 eth1'"
	fi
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
	[[ -z $sysroot ]] || echo "usr:$(realpath "$sysroot")/usr"
	echo "modules:$(realpath "$modules")"
	for dir in "${shares[@]}"; do
		echo "share:$dir"
	done
}

# The guest waits for this archive on its port "job".
send_job() {
	mkdir "$work/job"
	write_job >"$work/job/job"
	write_mounts >"$work/job/mounts"
	date +%s >"$work/job/time"
	cp "$SCRIPTS/guest/supervise.sh" ${retranslate:+"$retranslate"} "$work/job/"
	archive "$work/job" >"$work/job.in"
}

# Sets qemu_status.  QEMU runs in the background so that a signal to this script is acted on.
run_qemu() {
	local relays=() qemu_pid

	exec 3> >(cat)
	relays+=($!)
	exec 4> >(cat >&2 3>&-)
	relays+=($!)
	timeout --foreground --kill-after=5 "$timeout" "${qemu[@]}" </dev/null &>"$work/qemu.log" &
	qemu_pid=$!
	exec 3>&- 4>&-
	send_job &

	qemu_status=0
	wait "$qemu_pid" || qemu_status=$?
	wait "${relays[@]}" || true
}

show_console() {
	tr -d '\r' <"$console" | tail -n 120 >&2
}

# The first report names the cause, just before its keyword; those that follow can be of any length.
show_complaint() {
	local first

	first=$(grep -anm1 -E "$KERNEL_COMPLAINTS" "$console" | cut -d: -f1)
	sed -n "$((first > 20 ? first - 20 : 1)),$((first + 150))p" "$console" | tr -d '\r' >&2
}

check_machine() {
	if grep -qsE "$KERNEL_COMPLAINTS" "$console"; then
		show_complaint
		die "the guest's kernel complained: $(grep -m1 -E "$KERNEL_COMPLAINTS" "$console")"
	elif ((qemu_status == STATUS_HUNG)); then
		show_console
		DIE_STATUS=$STATUS_HUNG die "the guest hung: no result after $timeout s"
	elif ((qemu_status != 0)); then
		cat "$work/qemu.log" >&2
		die "QEMU failed with status $qemu_status"
	fi
}

judge() {
	local status

	check_machine
	status=$(<"$work/status")
	if [[ ! $status =~ ^[0-9]+$ ]]; then
		show_console
		die "the guest stopped without a result"
	fi
	return "$status"
}

clean_up() {
	local pid

	for pid in $(jobs -pr); do
		if kill "$pid" 2>/dev/null; then
			wait "$pid" || true
		fi
	done
	rm -rf "$work"
}

parse_options "$@"
release=$("$SCRIPTS/kernel.sh" release "$series") || exit "$DIE_STATUS"
image=$("$SCRIPTS/kernel.sh" image "$series")
modules=$("$SCRIPTS/kernel.sh" modules "$series")
sysroot=$([[ $GUEST == amd64 ]] || "$SCRIPTS/sysroot.sh")
retranslate=$(parallel_cpus_module)

work=$(mktemp -d -t tcp_autosize-vm.XXXXXX)
trap clean_up EXIT
trap 'exit 130' INT
trap 'exit 143' TERM
: "${console:=$work/console}"

prepare_qemu
run_qemu
judge
