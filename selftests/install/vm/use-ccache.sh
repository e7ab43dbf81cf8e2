#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# On the test's disk: compile through the cache in /mnt/ccache.  An emulated compiler is slow.

set -eu
for compiler in /usr/bin/gcc-[0-9]* /usr/bin/x86_64-linux-gnu-gcc-[0-9]*; do
	ln -s /usr/bin/ccache "/usr/local/bin/${compiler##*/}"
done
echo 'DPkg::Path "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";' >/etc/apt/apt.conf.d/ccache
printf '%s\n' 'cache_dir = /mnt/ccache' 'temporary_dir = /tmp' 'stats = false' 'depend_mode = true' \
	'sloppiness = include_file_ctime,include_file_mtime' >/etc/ccache.conf
