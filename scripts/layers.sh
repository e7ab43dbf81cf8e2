#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Check the layers of the module: calls and includes go only downward, and no objects call each
# other in a circle.
#
#   layers.sh DIR
#   layers.sh --tools DIR
#
# DIR is a built copy of module/, with each object beside its source.  With --tools it is tools/,
# of which the includes say all.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

# Lowest first.
LAYERS='policy core budget sizing hooks control'
TOOLS_LAYERS='base cgroups kernel loader engine containers host output store experiment views admin'
TOOLS_LAYERS+=' assess trial daemon pods cli static example'

# Each of these prints lines of "USER USED HOW".
calls() {
	nm --print-file-name --extern-only --portability "${objects[@]}" | awk '
		{ sub(/:$/, "", $1) }
		$3 ~ /^[Uwv]$/ { users[++count] = $1; symbols[count] = $2; next }
		{ home[$2] = $1 }
		END {
			for (i = 1; i <= count; i++)
				if (symbols[i] in home)
					print users[i], home[symbols[i]], "uses " symbols[i] " of"
		}'
}

# An inline function leaves no symbol.
includes() {
	local file name

	awk -F '"' '/^#include "/ { print FILENAME, $2 }' "${sources[@]}" | while read -r file name; do
		[[ ! -e ${file%/*}/$name ]] || name=$(realpath -s --relative-to=. "${file%/*}/$name")
		[[ $name == ../* ]] || echo "$file $name includes"
	done
}

find_upward() {
	awk -v layers="$LAYERS" '
		function height(path) { sub(/\/.*/, "", path); return heights[path] }
		BEGIN { for (i = split(layers, names); i; i--) heights[names[i]] = i }
		height($2) > height($1) {
			how = $0
			sub(/^[^ ]* [^ ]* /, "", how)
			print $1, how, $2 ", which is in a higher layer"
		}'
}

find_circles() {
	{ cut -d' ' -f1,2 | LC_ALL=C tsort >/dev/null || true; } 2>&1 |
		sed 's/^tsort: .*loop:$/these objects call each other in a circle:/; s/^tsort: /  /'
}

require_layer() {
	[[ " $LAYERS " == *" ${1%%/*} "* ]] || die "$1 is in none of the layers: $LAYERS"
}

check_tools() {
	LAYERS=$TOOLS_LAYERS
	mapfile -t sources < <(find . \( -name '*.cpp' -o -name '*.h' \) ! -path './bpf/*' -printf '%P\n' | sort)
	((${#sources[@]})) || die "there is no source in $PWD"
	for file in "${sources[@]}"; do
		require_layer "$file"
	done
	faults=$(includes | find_upward)
	[[ -z $faults ]] || die "see Documentation/architecture.md:"$'\n'"$faults"
}

case ${1:-}:$# in
-h:1 | --help:1) usage && exit ;;
--tools:2)
	cd "$2"
	check_tools
	exit
	;;
*:1) cd "$1" ;;
*) die "it takes one directory (see --help)" ;;
esac

sources=() objects=()
while read -r file; do
	require_layer "$file"
	sources+=("$file")
	[[ $file == *.c ]] || continue
	[[ -e ${file%.c}.o ]] || die "$file has no object in $1; is it in Kbuild?"
	objects+=("${file%.c}.o")
done < <(find . -name '*.[ch]' -printf '%P\n' | sort)
((${#objects[@]})) || die "there is no source in $1"

faults=$({ calls && includes; } | find_upward && calls | find_circles)
[[ -z $faults ]] || die "see Documentation/architecture.md:"$'\n'"$faults"
