#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Run clang-tidy on the C++ files of one directory.
#
#   tidy.sh DIRECTORY COMPILER-FLAG...
#
# Nearly all of clang-tidy's time goes to the libraries' headers, so the files are first checked
# as one.  If that finds anything, be it only two private names that clash, each is checked alone.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

tidy() {
	clang-tidy --quiet --config-file="$TOP/.clang-tidy" "$@" -- -iquote "$dir" "${flags[@]}" \
		-fno-caret-diagnostics
}

# A test lies wholly in its unnamed namespace, so naming that keeps its fixtures to itself.
join_files() {
	local index=0 file

	for file in "$dir"/*.cpp; do
		if grep -q '^TEST' "$file"; then
			sed "s/^namespace {/namespace test$((++index)) {/" "$file"
		else
			cat "$file"
		fi
	done
}

case ${1:-} in
-h | --help) usage && exit ;;
'') die "no directory given (see --help)" ;;
esac
dir=${1%/}
flags=("${@:2}")

joined=$(mktemp --suffix=.cpp)
trap 'rm "$joined"' EXIT
join_files >"$joined"
if ! tidy "$joined" &>/dev/null; then
	say "checking the files of $dir one by one"
	tidy "$dir"/*.cpp
fi
