#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Run the tests that 'make check' has built, and report them as TAP.
#
#   run.sh [--kernels 'SERIES...'] [--jobs N] [--from DIR] [NAME...]
#
# NAME is all, which is the default; a directory, such as module; or one test, such as
# module/budget.  module/budget:Bounds,Idle runs only the cases that have one of those words in
# their names, and fails if a word is in none.  NAME@SERIES runs on that kernel instead of those
# of --kernels, unless it is one of them.
#
# A test is any .sh or .cpp file directly inside a directory of DIR (default: selftests/), lib/
# and testbed/ apart; all of unit/ is one test.  It runs in a VM of its own for each kernel.  A comment line
# in it may give options for vm.sh, or keep it on the host:
#
#   # vm: --virtual-time --memory 8G
#   // vm: none
#
# A test that meets no difference between kernels may say so, to run only on the last of them:
#
#   # kernels: any
#
# A series in place of 'any' has it run on that one alone.
#
# A test that asks for --cpus without --virtual-time gets CPUs that run in parallel.  It runs
# alone, after the others, so that the host has cores for them.
#
# With GUEST=arm64, programs that would run on the host run in a VM, and scripts that would are
# left out.
#
# The tests in debug/ need the sanitizer kernel, and run only if it is among the kernels.
#
# Output and kernel logs are kept in $BUILD/logs.  The status is 0 only if something passed and
# nothing failed.

set -euo pipefail
shopt -s nullglob
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../scripts/lib.sh"

# Only to catch a hang, on a slow and busy host too.
HOST_TIMEOUT=1800 VM_TIMEOUT=1800
# Each kind of machine takes the sanitizer kernel minutes to boot, so its tests share two: this
# one with parallel CPUs, and the same on virtual time.
DEBUG_MACHINE='--cpus 3 --memory 1G --timeout 3600'

BUILD=$(realpath -m "${BUILD:-$TOP/build}")
export BUILD
logs=$BUILD/logs
kernels='6.1 6.12' jobs=2 from=$TOP/selftests

# One entry for each run of a program.
titles=() programs=() vm_options=() cases=()
declare -A running=()
passed=0 failed=0 skipped=0 reported=0
failures=() failed_logs=() left_out=()

add_run() {
	titles+=("$1")
	programs+=("$2")
	vm_options+=("$3")
	cases+=("$words")
}

add_host_run() {
	if [[ $GUEST == amd64 ]]; then
		add_run "$1" "$2" none
	elif [[ $2 != *.sh ]]; then
		add_run "$1" "$2" "--kernel ${kernels##* } --timeout $VM_TIMEOUT"
	else
		left_out+=("$1")
	fi
}

# is_parallel VM-OPTIONS
is_parallel() {
	[[ $1 == *--cpus* && $1 != *--virtual-time* ]]
}

add_test() {
	local name=$1 source=$2 program=$2 series=$chosen options kernel machine

	[[ $source == *.sh ]] || program=$BUILD/selftests/$name
	if [[ $name == debug/* ]]; then
		series=$(grep -o 'debug[^ ]*' <<<"$chosen") || return 0
	elif grep -qE '^(#|//) kernels: any$' "$source"; then
		series=${chosen##* }
	elif kernel=$(grep -oP '^(#|//) kernels: \K[0-9.]+$' "$source"); then
		series=$kernel
	fi
	options=$(sed -nE '/^(#|\/\/) vm: /{s///p;q}' "$source")
	if [[ $options == none ]]; then
		add_host_run "$name" "$program"
		return
	fi
	for kernel in $series; do
		machine=
		if [[ $kernel == debug* ]]; then
			machine=$DEBUG_MACHINE
			is_parallel "$options" || machine+=' --virtual-time'
		fi
		add_run "$name on $kernel" "$program" "--kernel $kernel --timeout $VM_TIMEOUT $options $machine"
	done
}

# select_tests NAME: add its runs.
select_tests() {
	local wanted words chosen=$kernels before=$((${#titles[@]} + ${#left_out[@]})) source name

	if [[ $1 == *@* ]]; then
		chosen=${1##*@}
		[[ " $kernels " != *" $chosen "* ]] || return 0
	fi
	IFS=: read -r wanted words <<<"${1%@*}"
	wanted=${wanted%/} words=${words//,/ }
	[[ $wanted != all ]] || wanted=
	if [[ -d $from/unit && ${wanted:-unit} == unit ]]; then
		add_host_run unit "$BUILD/unit/policy"
	fi
	for source in "$from"/*/*.{sh,cpp}; do
		name=${source#"$from"/}
		name=${name%.*}
		case $name in
		lib/* | testbed/* | unit/*) ;;
		"${wanted:-$name}" | "$wanted"/*) add_test "$name" "$source" ;;
		esac
	done
	((${#titles[@]} + ${#left_out[@]} > before)) || die "no test is named '$wanted' in $from"
}

log_of() {
	echo "$logs/${titles[$1]//[ \/]/-}"
}

start() {
	local index=$1 log command arguments

	log=$(log_of "$index")
	if [[ ${vm_options[index]} == none ]]; then
		command=(env "PATH=$BUILD/bin:$PATH" timeout "$HOST_TIMEOUT")
	else
		read -ra command <<<"${vm_options[index]}"
		command=("$SCRIPTS/vm.sh" --console "$log.console" "${command[@]}" --)
	fi
	read -ra arguments <<<"${cases[index]}"
	if [[ ${cases[index]} && ${programs[index]} != *.sh ]]; then
		arguments=("--gtest_filter=*${cases[index]// /*:*}*")
	fi
	"${command[@]}" "${programs[index]}" "${arguments[@]}" </dev/null >"$log.tap" 2>"$log.stderr" &
	running[$!]="$index $SECONDS"
}

# Not 'wait -n', which can miss a process that ended before it was called.
await_any() {
	local pid

	while true; do
		for pid in "${!running[@]}"; do
			kill -0 "$pid" 2>/dev/null || break 2
		done
		sleep 0.1
	done
	ended=$pid
}

# Wait for any one run, then print its output as comments and its verdict as a result.
finish_one() {
	local ended status=0 index began log pass fail skip fault verdict=ok directive=

	await_any
	wait "$ended" || status=$?
	read -r index began <<<"${running[$ended]}"
	unset "running[$ended]"
	log=$(log_of "$index")

	read -r pass fail skip fault < <(awk -v status="$status" -v words="${cases[index]}" \
		-f "$TOP/selftests/lib/tap.awk" "$log.tap")
	passed=$((passed + pass)) failed=$((failed + fail)) skipped=$((skipped + skip))

	echo "# ${titles[index]}: $((SECONDS - began)) s"
	awk '{ print "#   " $0 }' "$log.tap"
	if ((fail)); then
		awk '{ print "#   " $0 }' "$log.stderr"
		verdict='not ok' directive=${fault:+ # $fault}
		failures+=("${titles[index]}${fault:+: $fault}")
		failed_logs+=("$log")
	elif ((!pass)); then
		directive=' # SKIP'
	fi
	reported=$((reported + 1))
	echo "$verdict $reported ${titles[index]}$directive"
}

await_fewer_than() {
	while ((${#running[@]} >= $1)); do
		finish_one
	done
}

# start_among MOST INDEX
start_among() {
	await_fewer_than "$1"
	start "$2"
}

# Repeated at the end, which may be all of a long log that anyone gets to see.
show_failed_cases() {
	{
		awk '/^#/ { notes = notes $0 "\n" } /^not ok/ { print notes $0 } /^(not )?ok/ { notes = "" }' "$1.tap"
		cat "$1.stderr"
	} | awk 'NR <= 30 { print "#   " $0 }'
}

stop_all() {
	if ((${#running[@]})); then
		kill "${!running[@]}" 2>/dev/null || true
		wait
	fi
}

while [[ ${1:-} == -* ]]; do
	case $1:$# in
	-h:* | --help:*) usage && exit ;;
	--kernels:1 | --jobs:1 | --from:1) die "$1 needs a value" ;;
	--kernels:*) kernels=$2 ;;
	--jobs:*) jobs=$2 ;;
	--from:*) from=$(realpath "$2") ;;
	*) die "unknown option '$1' (see --help)" ;;
	esac
	shift 2
done
[[ $jobs =~ ^[1-9][0-9]*$ ]] || die "--jobs: '$jobs' is not a positive number"
[[ $kernels == *[!\ ]* ]] || die "--kernels: name one or more series, such as 6.12 or newest"
for name in "${@:-all}"; do
	select_tests "$name"
done

cd "$TOP"
# Fetched now, because a guest has no network.
"$SCRIPTS/kernel.sh" source >/dev/null
mkdir -p "$logs"
trap stop_all EXIT

echo "TAP version 13"
echo "1..${#titles[@]}"
((${#left_out[@]} == 0)) || echo "# not for GUEST=$GUEST, since they run on the host: ${left_out[*]}"
for index in "${!titles[@]}"; do
	is_parallel "${vm_options[index]}" || start_among "$jobs" "$index"
done
for index in "${!titles[@]}"; do
	! is_parallel "${vm_options[index]}" || start_among 1 "$index"
done
await_fewer_than 1

for index in "${!failures[@]}"; do
	echo "# FAILED: ${failures[index]}"
	show_failed_cases "${failed_logs[index]}"
done
echo "$passed passed, $failed failed, $skipped skipped"
((passed > 0 && failed == 0))
