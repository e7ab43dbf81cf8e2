#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Build a module that a test needs, and print its path.
#
#   test-module.sh DIRECTORY SERIES
#
# The source is NAME/NAME.c.  It becomes NAME/NAME.ko, beside that kernel's tcp_autosize.ko.

set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

case ${1:-} in
-h | --help) usage && exit ;;
esac
(($# == 2)) || die "a directory and a kernel series are needed (see --help)"
name=$(basename "$1")
source=$(realpath -e "$1/$name.c")
headers=$("$SCRIPTS/kernel.sh" headers "$2")
out=$(dirname "$("$SCRIPTS/kbuild.sh" --where "$headers")")/$name

mkdir -p "$out"
ln -sf "$source" "$out/"
echo "obj-m := $name.o" >"$out/Kbuild"
MAKEFLAGS='' make -s -C "$headers" M="$out" modules >&2
echo "$out/$name.ko"
