# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Where the figures of the templates come from.  Each measure_KIND VARIANT ARGUMENT... makes one
# run, and prints an object of rows, each of which is an object of figures.

# Any other source is the scenario of that name.
declare -A SOURCES=(
	[slow-readers-50ms]='scenario slow-readers --read-every 50ms'
	[slow-readers-later]='scenario slow-readers --measure 30s:33s'
	[slow-readers-50ms-later]='scenario slow-readers --read-every 50ms --measure 30s:33s'
	[slow-readers-50ms-lean]='scenario slow-readers --read-every 50ms --set recv_policy=auto-lean'
	[slow-receivers]='scenario slow-readers --set send_policy=off'
	[downloads-2]='scenario downloads --flows 2'
	[downloads-16]='scenario downloads --flows 16'
	[sobas-2]='scenario downloads --flows 2 --set recv_policy=sobas'
	[sobas-4]='scenario downloads --set recv_policy=sobas'
	[sobas-16]='scenario downloads --flows 16 --set recv_policy=sobas'
	[urgent-lean]='scenario urgent --set send_policy=auto-lean --set recv_policy=auto-lean'
	[nginx]='nginx'
	[nginx@newest]='nginx --kernel newest'
	[nfs-read]='storage nfs read'
	[nfs-write]='storage nfs write'
	[nbd-read]='storage nbd read'
	[nbd-write]='storage nbd write'
	[sidecar]='sidecar steady'
	[sidecar-curl]='sidecar curl'
	[programs]='programs'
	[assess]='assess'
	[assess-long]='assess --flows 4 --rate 200Mbit --queue 1MB --measure 15s:19s'
	[cost]='cost'
	[scale]='scale'
	[scale-assess]='scale assess'
)

# command_of SOURCE: SCENARIO@SERIES runs on another kernel.
command_of() {
	local kernel=

	[[ $1 != *@* ]] || kernel=" --kernel ${1#*@}"
	echo "${SOURCES[$1]:-scenario ${1%@*}$kernel}"
}

measure_scenario() {
	local harm=selftests/bench/scenarios/harm/$2.toml scenario=$2

	[[ ! -e $harm ]] || scenario=$harm
	"$BUILD/bin/tcp-autosize-bench" "$scenario" "${@:3}" --variants "$1" --repeats 1 --json - |
		jq '.cases[0].runs[0].groups | map({ (.name): .figures }) | add'
}

# Reads lines of "ROW FIGURE VALUE".
to_rows() {
	jq -Rne 'reduce (inputs | split(" ")) as [$row, $figure, $value] (null; .[$row][$figure] = ($value | tonumber))'
}

measure_nginx() {
	"$HERE/nginx.sh" --repeats 1 "${@:2}" "$1" |
		awk 'NR > 1 { print "all distant " $2 "\nall slow " $4 "\nall memory " $6 }' | to_rows
}

measure_storage() {
	"$HERE/storage.sh" "${@:2}" "$1" | awk '{ print "all rate " $2 }' | to_rows
}

measure_sidecar() {
	"$HERE/sidecar.sh" "$2" "$1" | awk '{ print "all early " $2 "\nall late " $3 "\nall rate " $4 }' | to_rows
}

# The variant is the program.  One run that is slower than stock's is no failure here.
measure_programs() {
	{ "$HERE/programs.sh" --repeats 1 "$1" || true; } |
		awk 'NR > 1 { print $1 " stock " $2 "\n" $1 " auto " $4 }' | to_rows
}

# The variant is the scenario.  An estimate that is far off is shown, and is no failure here.
measure_assess() {
	{ "$HERE/assess.sh" "$1" -- "${@:2}" || true; } |
		awk 'NR > 1 { print "all estimate " $4; if ($5 != "-") print "all freed " $5 }' | to_rows
}

# The variant is the row.
measure_cost() {
	"$SCRIPTS/vm.sh" --virtual-time --memory 8G --timeout 3600 -- \
		tcp-autosize-cost "$BUILD/tcp-autosize" 10000 "$1" |
		awk -v row="$1" '$1 == row { print "all stock " int($3 + 0.5) "\nall uncovered " $NF + 0 }
			$1 == row && $4 != "-" { print "all managed " $5 + 0 }' | to_rows
}

# The variant is CONNECTIONS:RULES.  A row is named by its label, with a dash for each gap.
measure_scale() {
	"$SCRIPTS/vm.sh" --virtual-time --memory 2G --timeout 3600 -- \
		tcp-autosize-scale "${1%:*}" "${1#*:}" "${@:2}" |
		awk 'NR > 1 { row = substr($0, 1, 56); split(substr($0, 57), value, " ")
			sub(/ +$/, "", row); gsub(/[, ]+/, "-", row)
			print row " median " value[1]; if (value[3] == "ms") print row " worst " value[2] }' | to_rows
}
