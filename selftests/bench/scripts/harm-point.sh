# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Draws one point of harm.sh: a host, a path, a program on it, and its neighbours.
# Source it after draw.sh.  Sizes are in kB and times in ms, unless a name says otherwise.

# Emulation time follows the bytes that move, so a program moves no more than about this.
MOST_KB=12000
# The emulator is slow to encrypt.
MOST_TLS_KB=5000

declare state kernel ends host_mib sender_tuning span
declare mbit rtt_us queue_percent weather slot_ms loss factor mtu gso firewall cards
declare habit burst wait pause_ms period_ms load_percent copies method option option_kb cc
declare reader reader_percent read_kb read_wait portion_ms
declare via neighbours tenants stopped stopped_mbit stopped_rtt_ms

draw_host() {
	pick kernel 6.1 6.12
	pick ends both both sender receiver
	pick host_mib 2048 1024 512
	pick sender_tuning default default tuned
	pick span seconds seconds minutes
}

draw_path() {
	pick mbit 2 5 10 20 50 100 300 1000
	pick rtt_us 50 500 5000 20000 20000 50000 100000 250000 600000
	pick queue_percent 50 100 200 800
	pick weather smooth smooth acks data varying lossy reordering corrupting
	pick slot_ms 10 40 100
	pick loss 0.1 0.5 2
	pick factor 2 4
	pick mtu 1500 1500 1500 9000
	pick gso on on on off
	pick firewall none none none none synproxy strict mss-clamp
	pick cards '' '' '' '' '' '' virtio e1000e
	# Long enough for slow start, and for the module to step in; as far as the bytes allow.
	length_ms=$((6000 + rtt_us / 100))
	[[ $span == seconds ]] || length_ms=$((length_ms * 15))
	volume=$((mbit * length_ms / 8 < MOST_KB ? mbit * length_ms / 8 : MOST_KB))
	queue=$((mbit * (rtt_us < 4000 ? 4000 : rtt_us) * queue_percent / 800000 + 14 * mtu / 1000))
}

write_path() {
	local shape="rtt = \"$rtt_us us\""$'\n'"queue = \"$queue kB\"" step

	printf '[[path]]\nrate = "%d Mbit/s"\n%s\n' "$mbit" "$shape"
	printf 'mtu = %d\nfirewall = "%s"\n' "$mtu" "$firewall"
	[[ $gso == on ]] || echo 'gso_segments = 1'
	case $weather in
	acks) echo "ack_slots = { least = \"1 ms\", most = \"$slot_ms ms\" }" ;;
	data) echo "data_slots = { least = \"1 ms\", most = \"$slot_ms ms\" }" ;;
	lossy) printf 'loss_percent = %s\nloss_seed = %d\n' "$loss" "$((state % 100000 + 1))" ;;
	reordering) echo "reorder_percent = $loss" ;;
	corrupting) echo "corrupt_percent = $loss" ;;
	varying)
		for step in 1 2 3 4; do
			printf '[[change]]\nat = "%d ms"\nrate = "%d kbit/s"\n%s\n' \
				$((start_ms + step * volume * 8 / mbit / 3 + 10 * step)) \
				$((1000 * mbit / (step % 2 ? factor : 1))) "$shape"
		done
		;;
	esac
}

draw_program() {
	pick habit bulk bulk bursts bursts clock clock last-reply requests pipeline
	pick burst 20 100 300 1000 2000 5000
	pick wait block poll poll none
	pick pause_ms 5 30 200 1500
	pick period_ms 10 50 300 1500
	pick load_percent 10 50 90
	pick copies 1 1 1 2 8
	pick method long-write long-write write sendfile zerocopy ktls
	pick option none none none rcvbuf rcvlowat user-timeout
	pick option_kb 64 256 2000
	pick reader prompt prompt prompt slow slow portions batches pausing
	pick read_wait poll block
	pick portion_ms 50 150 400
	pick reader_percent 10 30 70
	pick read_kb 16 64 256
	pick cc cubic cubic cubic bbr
	if [[ $span == minutes ]]; then
		pause_ms=$((pause_ms * 15)) period_ms=$((period_ms * 15)) portion_ms=$((portion_ms * 15))
		# Otherwise the minutes would pass with nothing to do.
		[[ $habit$reader != bulkprompt ]] || reader=portions
	fi
	[[ $method != ktls ]] || volume=$((volume < MOST_TLS_KB ? volume : MOST_TLS_KB))
	# A reader that waits for more than a request would never answer it.
	[[ $option != rcvlowat || $habit != @(requests|pipeline) ]] || option=none
	volume=$((copies > 2 ? volume * 2 / copies : volume))
	burst=$((burst < volume / 2 ? burst : volume / 2))
	if [[ $reader == @(slow|portions) && $span == seconds ]]; then
		volume=$((volume * reader_percent / 100 > burst ? volume * reader_percent / 100 : burst))
	fi
}

# Readers that stop for good have a fast path of their own.  Each first reads for 20 round trips.
# The program starts when the last has filled its buffers, which takes longer on stock.
draw_neighbours() {
	pick neighbours none none none rival stopped
	pick tenants 1 2
	pick stopped 2 3 5
	pick stopped_mbit 100 300 600
	pick stopped_rtt_ms 30 100 200
	start_ms=0
	[[ $neighbours != stopped ]] || start_ms=$(((stopped * 20 + 100) * stopped_rtt_ms))
}

# This leaves the seed's state as it was, so the points that take a path are drawn the same with it.
draw_route() {
	local state=$state

	pick via path path path path path path loopback
	[[ $via == path ]] || cards='' firewall=none weather=smooth rtt_us=0
}

# times STEP-MS SIZE: how many bursts fit in the run, and in its volume.
times() {
	local count=$((length_ms / $1 < volume / $2 ? length_ms / $1 : volume / $2))

	echo $((count > 1 ? count : 2))
}

write_writer() {
	local tick=$((mbit * period_ms * load_percent / 800 + 1)) rtt_ms=$((rtt_us / 1000))

	tick=$((tick < volume / 2 ? tick : volume / 2))
	case $method in
	ktls) printf 'method = "write"\nencryption = "ktls"\n' ;;
	*) echo "method = \"$method\"" ;;
	esac
	printf 'writes = ['
	case $habit in
	bulk) printf '{ size = "%d kB", wait = "%s" }' "$volume" "$wait" ;;
	bursts)
		printf '{ size = "%d kB", count = %d, rest = "%d ms", wait = "%s" }' "$burst" \
			"$(times "$pause_ms" "$burst")" "$pause_ms" "$wait"
		;;
	clock)
		printf '{ size = "%d kB", count = %d, every = "%d ms", wait = "%s" }' "$tick" \
			"$(times "$period_ms" "$tick")" "$period_ms" "$wait"
		;;
	last-reply)
		printf '{ size = "%d kB", wait = "%s" }, ' $((volume / 2)) "$wait"
		printf '{ size = "%d kB", rest = "1.5 s", give_up = "20 ms" }' "$burst"
		;;
	requests | pipeline)
		# More would deadlock an echo on any kernel.
		[[ $habit == requests ]] || burst=$((burst < 300 ? burst : 300))
		printf '{ size = "%d kB", count = %d, rest = "%d ms", wait = "%s" }' "$burst" \
			"$(times $((pause_ms + 3 * rtt_ms)) "$burst")" "$pause_ms" "$wait"
		;;
	esac
	echo ']'
	case $habit in
	requests) echo 'answer = "byte"' ;;
	pipeline) echo 'answer = "echo"' ;;
	esac
}

write_reader() {
	local pause_at=$((start_ms + volume * 4 / mbit))

	printf 'read_size = "%d KiB"\nread_wait = "%s"\n' "$read_kb" "$read_wait"
	# The first two are slower than their path, and slow enough that the run lasts.
	case $reader in
	slow) echo "work_rate = \"$((volume * 8000 / length_ms + 1)) kbit/s\"" ;;
	portions)
		printf 'read_portion = "%d kB"\nread_every = "%d ms"\n' \
			$((volume * portion_ms / length_ms + 1)) "$portion_ms"
		;;
	batches) echo "read_batches = \"$((period_ms < 300 ? period_ms : 300)) ms\"" ;;
	pausing) echo "read_pause = { from = \"$pause_at ms\", to = \"$((pause_at + length_ms / 3)) ms\" }" ;;
	esac
}

write_option() {
	[[ $option == none ]] || echo "options_at = \"$((start_ms + volume * 2 / mbit + 10)) ms\""
	case $option in
	rcvbuf | rcvlowat) echo "$option = \"$option_kb kB\"" ;;
	user-timeout) echo "user_timeout = \"$((length_ms / 2)) ms\"" ;;
	esac
}

write_neighbours() {
	local cgroup=${tenant:+cgroup = \"neighbour\"} index step=$((20 * stopped_rtt_ms))

	case $neighbours in
	rival)
		printf '[[program]]\nname = "rival"\nvia = "%s"\n' "$via"
		printf 'writes = [{ size = "%d kB" }]\n%s\n' "$volume" "$cgroup"
		;;
	stopped)
		printf '[[path]]\nrate = "%d Mbit/s"\nrtt = "%d ms"\nqueue = "%d kB"\n' "$stopped_mbit" \
			"$stopped_rtt_ms" $((stopped_mbit * stopped_rtt_ms / 8))
		for ((index = 0; index < stopped; index++)); do
			printf '[[group]]\nname = "stopped-%d"\npath = 1\nstart = "%d ms"\n' "$index" $((index * step))
			printf 'read_pause = { from = "%d ms" }\n%s\n' $((index * step + step)) "$cgroup"
		done
		;;
	esac
}

# tcp_mem is what Linux would choose for the host's memory.
write_host() {
	local -A off=([sender]=' --recv off' [receiver]=' --send off')
	local enable="tcp-autosize enable${off[$ends]:-}"

	[[ $via == path ]] || enable+=' --loopback'
	[[ -z $tenant ]] || echo "module_commands = [\"$enable tenant\", \"$enable neighbour\"]"
	printf '[host]\n"net.ipv4.tcp_mem" = "%d %d %d"\n' $((host_mib * 11)) $((host_mib * 44 / 3)) $((host_mib * 22))
	if [[ $sender_tuning == tuned ]]; then
		printf '[sender]\n"net.ipv4.tcp_wmem" = "4096 16384 33554432"\n"net.ipv4.tcp_notsent_lowat" = 131072\n'
	fi
	echo '[module]'
	[[ $via == path ]] || echo 'loopback = 1'
	case $ends in
	sender) echo 'recv_policy = "off"' ;;
	receiver) echo 'send_policy = "off"' ;;
	esac
}

# Sets kernel, cards, summary and terms, and prints nothing.
# shellcheck disable=SC2034
draw_point() {
	draw_host
	draw_path
	draw_program
	draw_neighbours
	draw_route
	tenant=
	[[ $neighbours == none || $tenants == 1 ]] || tenant=tenant

	summary="$copies $habit, $wait, $method, $reader reader, for $span"
	[[ $option == none ]] || summary+=", $option"
	if [[ $via == loopback ]]; then
		summary+="; loopback"
	else
		summary+="; $mbit Mbit/s, $rtt_us us, $weather"
		[[ $mtu == 1500 ]] || summary+=", MTU $mtu"
		[[ $gso == on ]] || summary+=", no GSO"
	fi
	[[ $firewall == none ]] || summary+=", $firewall"
	summary+="${cards:+, $cards}; $cc, $kernel, $ends, $host_mib MiB"
	[[ $sender_tuning == default ]] || summary+=", tuned sender"
	[[ $neighbours == none ]] || summary+="; $neighbours neighbours${tenant:+ of another tenant}"
	printf -v terms '{ "reader": "%s", "writer": "%s", "path_kb": %d, "rtt_ms": %d }' \
		"$reader" "$wait $method" $((mbit * rtt_us / 8000)) $((rtt_us / 1000))
}

write_point() {
	local end_ms=$((start_ms + 60000 + 3 * length_ms + rtt_us / 10))

	echo "description = \"$summary\""
	echo "measure = { from = \"0 s\", to = \"$end_ms ms\" }"
	[[ -z $cards ]] || echo "cards = \"$cards\""
	write_host
	write_path
	printf '[[program]]\nname = "program"\ncount = %d\ncc = "%s"\nstart = "%d ms"\n' "$copies" "$cc" "$start_ms"
	echo "via = \"$via\""
	[[ -z $tenant ]] || echo "cgroup = \"$tenant\""
	write_writer
	write_reader
	write_option
	write_neighbours
}
