# SPDX-License-Identifier: GPL-2.0
#
# The other ends that the shell tests need.  Each prints "ready" once it is.
#
#   peer.pl sink                 reads whatever is sent to port 9
#   peer.pl source CGROUP NAME   writes to the sink, from that directory and under that name
#   peer.pl systemd PATH         prints the notifications that arrive there, one a line

use strict;
use Socket;

$| = 1;
my ($role, $path, $name) = @ARGV;
my $sink = pack_sockaddr_in(9, inet_aton('10.0.0.2'));

sub put {
	open(my $file, '>', $_[0]) or die "$_[0]: $!";
	syswrite($file, $_[1]) or die "$_[0]: $!";
}

if ($role eq 'sink') {
	socket(my $listener, AF_INET, SOCK_STREAM, 0) or die $!;
	bind($listener, $sink) && listen($listener, 16) or die $!;
	print "ready\n";
	my @open = ($listener);
	while (1) {
		my $ready = '';
		vec($ready, fileno($_), 1) = 1 for @open;
		select($ready, undef, undef, undef);
		for my $socket (grep { vec($ready, fileno($_), 1) } @open) {
			if ($socket == $listener) {
				accept(my $accepted, $listener) or die $!;
				push @open, $accepted;
			} elsif (!sysread($socket, my $data, 1 << 20)) {
				@open = grep { $_ != $socket } @open;
			}
		}
	}
} elsif ($role eq 'source') {
	put("$path/cgroup.procs", '0');
	put('/proc/self/comm', $name);
	socket(my $socket, AF_INET, SOCK_STREAM, 0) or die $!;
	# Ending resets the connection, so that no orphan drains into the next test.
	setsockopt($socket, SOL_SOCKET, SO_LINGER, pack('ii', 1, 0)) or die $!;
	connect($socket, $sink) or die $!;
	print "ready\n";
	my $data = 'x' x 65536;
	1 while syswrite($socket, $data);
} else {
	socket(my $socket, AF_UNIX, SOCK_DGRAM, 0) or die $!;
	bind($socket, pack_sockaddr_un($path)) or die $!;
	print "ready\n";
	while (defined recv($socket, my $message, 4096, 0)) {
		print $message =~ tr/\n/ /r, "\n";
	}
}
