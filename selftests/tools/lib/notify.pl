# SPDX-License-Identifier: GPL-2.0
#
# notify.pl PATH: stands in for systemd.  It prints "ready", and then each notification as a line.

use strict;
use Socket;

$| = 1;
socket(my $socket, AF_UNIX, SOCK_DGRAM, 0) or die $!;
bind($socket, pack_sockaddr_un(shift)) or die $!;
print "ready\n";
while (defined recv($socket, my $message, 4096, 0)) {
	print $message =~ tr/\n/ /r, "\n";
}
