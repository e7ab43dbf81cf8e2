#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Build tcp_autosize for the kernel, or the headers, being installed.  Like any file under /etc,
# this one stays after its package is removed.

build=/usr/libexec/tcp-autosize-dkms/build-module
[ ! -x $build ] || exec $build "$1"
