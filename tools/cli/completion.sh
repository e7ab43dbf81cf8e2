# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# Bash completion for tcp-autosize and tcp-autosized.  Commands and options are read from --help,
# so they cannot fall behind.  bash-completion's _init_completion sets cur, prev, words and cword.

_tcp_autosize_offer() {
	local word

	# Not 'compgen -W', which would expand what it finds in a cgroup's name.
	for word; do
		if [[ $word == "$cur"* ]]; then
			printf -v word %q "$word"
			COMPREPLY+=("$word")
		fi
	done
}

_tcp_autosize_offer_lines() {
	local lines

	mapfile -t lines
	_tcp_autosize_offer "${lines[@]}"
}

# _tcp_autosize_help [COMMAND...]: the options, or the commands, that come next.
_tcp_autosize_help() {
	local script='/^Commands:/,/^$/s/^  \([a-z]\+\).*/\1/p'

	[[ $cur != -* ]] || script='/^Options:/,/^$/s/^  \(-.,\)\?\(--[a-z-]\+\).*/\2/p'
	_tcp_autosize_offer_lines < <("$program" "$@" --help 2>/dev/null | sed -n "$script")
}

# _tcp_autosize_policies PATTERN: those in BPF whose line in the list matches.
_tcp_autosize_policies() {
	_tcp_autosize_offer_lines < <("$program" policy list 2>/dev/null |
		awk -v pattern="$1" '/ BPF / && $0 ~ pattern { print $1 }')
}

# Units by name; paths once a slash has been typed.
_tcp_autosize_cgroups() {
	local root=/sys/fs/cgroup

	if [[ $cur == */* ]]; then
		[[ $cur != $root/* ]] || root=
		_tcp_autosize_offer_lines < <(find "$root/${cur%/*}" -mindepth 1 -maxdepth 1 -type d \
			-printf '%f\n' 2>/dev/null | while read -r; do echo "${cur%/*}/$REPLY"; done)
	else
		_tcp_autosize_offer_lines < <(find $root -mindepth 1 -type d -printf '%f\n' \
			! -name '*.slice' -prune 2>/dev/null)
	fi
}

# Fails if the word before is not an option that takes a value.
_tcp_autosize_value() {
	case $prev in
	--send) _tcp_autosize_offer auto auto-lean psc los off && _tcp_autosize_policies ' send' ;;
	--recv) _tcp_autosize_offer auto auto-lean drs sobas max off && _tcp_autosize_policies ' recv' ;;
	--share) _tcp_autosize_offer maxmin rr pq ;;
	--app-buffers) _tcp_autosize_offer respect ceiling override ;;
	--send-hook) _tcp_autosize_offer packet congestion ;;
	--engine) _tcp_autosize_offer module bpf ;;
	--window-scale) _tcp_autosize_offer auto kernel ;;
	--send-budget | --recv-budget) _tcp_autosize_offer auto ;;
	-s | --sort) _tcp_autosize_offer rate queued buffer ;;
	-c | --cgroup) _tcp_autosize_cgroups ;;
	-o | --output | --save | --compare) _filedir ;;
	--max-buf | --limit | -n | --count | -i | --interval | -d | --duration) ;;
	--sample | --skip-port | --skip-peer | --port | --peer | --since) ;;
	*) return 1 ;;
	esac
	return 0
}

_tcp_autosize() {
	local program=$1 cur prev words cword split word given=()

	_init_completion -s || return
	_tcp_autosize_value && return
	[[ $split == false ]] || return

	for word in "${words[@]:1:cword-1}"; do
		[[ $word == -* ]] || given+=("$word")
	done
	[[ ${given[0]:-} == policy ]] || given=("${given[@]:0:1}")
	case $cur:${given[*]} in
	-*) _tcp_autosize_help "${given[@]:0:2}" ;;
	*: | *:policy) _tcp_autosize_help "${given[@]}" ;;
	*:enable | *:disable | *:trial | *:resume) _tcp_autosize_cgroups ;;
	*:'policy load') _filedir o ;;
	*:'policy unload') _tcp_autosize_policies . ;;
	esac
}

_tcp_autosized() {
	local program=$1 cur prev words cword split

	_init_completion -s || return
	if [[ $prev == -c || $prev == --config ]]; then
		_filedir toml
	else
		cur=${cur:--}
		_tcp_autosize_help
	fi
}

complete -F _tcp_autosize tcp-autosize
complete -F _tcp_autosized tcp-autosized
