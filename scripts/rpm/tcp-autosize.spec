# SPDX-License-Identifier: GPL-2.0
#
# scripts/rpm.sh runs this, with the files already installed under %%{staged}.

%global build_module /usr/libexec/tcp-autosize-dkms/build-module

Name: tcp-autosize
Version: %{package_version}
Release: 1
Summary: Automatic TCP buffer sizing - command and daemon
License: GPL-2.0-only
Requires: procps-ng
Recommends: tcp-autosize-dkms = %{version}-%{release}

%description
The tcp_autosize kernel module sizes each TCP socket's buffers to what its
path and its application can use, inside a budget for each cgroup.

This package has the command that sets and shows its rules, the daemon that
keeps them in force, the C headers, two policies in BPF, and the manual.
Installing it changes no connection.

%package dkms
Summary: Automatic TCP buffer sizing - kernel module
BuildArch: noarch
# DKMS makes its signing key with openssl, and the module gets its BTF from pahole.
Requires: dkms >= 3.0.10, dwarves, openssl
Requires(preun): dkms
Recommends: tcp-autosize

%description dkms
The tcp_autosize kernel module sizes each TCP socket's buffers to what its
path and its application can use, inside a budget for each cgroup.

This package has the module's source, which DKMS builds for each kernel whose
kernel-devel is installed. Installing it does not load the module.

%prep

%build

%install
cp -a %{staged}/. %{buildroot}/

# A root without a running systemd may be a chroot, where the module that shows is the host's.
%preun
if [ "$1" = 0 ]; then
	systemctl --quiet --no-reload disable tcp-autosized.service 2>/dev/null
fi
if [ "$1" = 0 ] && [ -d /run/systemd/system ]; then
	systemctl stop tcp-autosized.service
	if [ -d /sys/module/tcp_autosize ] || [ -d /sys/fs/bpf/tcp_autosize-1 ]; then
		{ sysctl -qe net.tcp_autosize.send_hook=packet && tcp-autosize reset; } ||
			echo "tcp-autosize: some rules or policies stay in force until a reboot" >&2
	fi
fi
exit 0

%postun
if [ -d /run/systemd/system ]; then
	systemctl daemon-reload
	[ "$1" = 0 ] || systemctl try-restart tcp-autosized.service
fi
exit 0

# It comes after the preun of the version that is replaced.
%posttrans dkms
%{build_module}
exit 0

%transfiletriggerin dkms -- /usr/src/kernels /lib/modules /usr/lib/modules
cat >/dev/null
%{build_module}

%preun dkms
if [ -d /var/lib/dkms/tcp-autosize/%{source_version} ]; then
	dkms remove tcp-autosize/%{source_version} --all >/dev/null
fi
exit 0

%postun dkms
if [ "$1" = 0 ] && [ -d /run/systemd/system ] && [ -d /sys/module/tcp_autosize ]; then
	if command -v tcp-autosize >/dev/null; then
		systemctl stop tcp-autosized.service
		sysctl -q net.tcp_autosize.send_hook=packet && tcp-autosize reset
	fi
	rmmod tcp_autosize || echo "tcp-autosize-dkms: the module stays loaded until a reboot" >&2
fi
exit 0

%files
%license /usr/share/licenses/tcp-autosize
%doc /usr/share/doc/tcp-autosize
%doc /usr/share/man/man?/*
%dir /etc/tcp-autosize
%dir /etc/tcp-autosize/config.d
%config(noreplace) /etc/tcp-autosize/config.toml
/usr/bin/tcp-autosize
/usr/sbin/tcp-autosized
/usr/include/tcp_autosize*.h
/usr/lib/systemd/system/tcp-autosized.service
/usr/lib/tcp-autosize
/usr/share/bash-completion/completions/*
/usr/share/tcp-autosize

%files dkms
/usr/libexec/tcp-autosize-dkms
/usr/src/tcp-autosize-%{source_version}
