# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Draws one point of harm.sh: a path, and the habits of a program on it.  Source it after draw.sh.
# Sizes are in kB and times in ms, unless a name says otherwise.

# Emulation time follows the bytes that move, so a point moves no more than about this.
MOST_KB=12000

declare state mbit rtt_us queue_percent weather slot_ms loss factor kernel ends cc
declare habit burst wait pause_ms period_ms load_percent reader reader_percent read_kb

draw_path() {
	pick mbit 2 5 10 20 50 100 300 1000
	pick rtt_us 50 500 5000 20000 20000 50000 100000 250000 600000
	pick queue_percent 50 100 200 800
	pick weather smooth smooth acks data varying lossy reordering
	pick slot_ms 10 40 100
	pick loss 0.1 0.5 2
	pick factor 2 4
	# Long enough for slow start, and for the module to step in; as far as the bytes allow.
	length_ms=$((6000 + rtt_us / 100))
	volume=$((mbit * length_ms / 8 < MOST_KB ? mbit * length_ms / 8 : MOST_KB))
	queue=$((mbit * (rtt_us < 4000 ? 4000 : rtt_us) * queue_percent / 800000 + 20))
}

write_path() {
	local shape="rtt = \"$rtt_us us\""$'\n'"queue = \"$queue kB\"" step

	printf '[[path]]\nrate = "%d Mbit/s"\n%s\n' "$mbit" "$shape"
	case $weather in
	acks) echo "ack_slots = { least = \"1 ms\", most = \"$slot_ms ms\" }" ;;
	data) echo "data_slots = { least = \"1 ms\", most = \"$slot_ms ms\" }" ;;
	lossy) printf 'loss_percent = %s\nloss_seed = %d\n' "$loss" "$((state % 100000 + 1))" ;;
	reordering) echo "reorder_percent = $loss" ;;
	varying)
		for step in 1 2 3 4; do
			printf '[[change]]\nat = "%d ms"\nrate = "%d kbit/s"\n%s\n' \
				$((step * volume * 8 / mbit / 3 + 10 * step)) \
				$((1000 * mbit / (step % 2 ? factor : 1))) "$shape"
		done
		;;
	esac
}

draw_program() {
	pick habit bulk bursts bursts clock clock last-reply requests pipeline
	pick burst 20 100 300 1000 2000 5000
	pick wait block poll poll none
	pick pause_ms 5 30 200 1500
	pick period_ms 10 50 300 1500
	pick load_percent 10 50 90
	pick reader prompt prompt prompt slow slow batches pausing
	pick reader_percent 10 30 70
	pick read_kb 16 64 256
	pick cc cubic cubic cubic bbr
	burst=$((burst < volume / 2 ? burst : volume / 2))
	[[ $reader != slow ]] || volume=$((volume * reader_percent / 100 > burst ? volume * reader_percent / 100 : burst))
}

# times STEP-MS SIZE: how many bursts fit in the run, and in its volume.
times() {
	local count=$((length_ms / $1 < volume / $2 ? length_ms / $1 : volume / $2))

	echo $((count > 1 ? count : 2))
}

write_writer() {
	local tick=$((mbit * period_ms * load_percent / 800 + 1)) rtt_ms=$((rtt_us / 1000))

	tick=$((tick < volume / 2 ? tick : volume / 2))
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
	echo "read_size = \"$read_kb KiB\""
	case $reader in
	slow)
		# Slower than its path, and slow enough that the run lasts.
		echo "work_rate = \"$((volume * 8000 / length_ms + 1)) kbit/s\""
		;;
	batches) echo "read_every = \"$((period_ms < 300 ? period_ms : 300)) ms\"" ;;
	pausing) echo "read_pause = { from = \"$((volume * 4 / mbit)) ms\", to = \"$((volume * 4 / mbit + 2000)) ms\" }" ;;
	esac
}

# Sets kernel, ends and summary, and prints nothing.
draw_point() {
	pick kernel 6.1 6.12
	pick ends both both sender receiver
	draw_path
	draw_program
	# shellcheck disable=SC2034
	summary="$habit, $wait, $reader reader; $mbit Mbit/s, $rtt_us us, $weather; $cc, $kernel, $ends"
}

write_point() {
	echo "description = \"$summary\""
	echo "measure = { from = \"0 s\", to = \"$((length_ms * 10 / 1000)) s\" }"
	echo '[module]'
	case $ends in
	sender) echo 'recv_policy = "off"' ;;
	receiver) echo 'send_policy = "off"' ;;
	esac
	write_path
	printf '[[program]]\nname = "program"\ncc = "%s"\n' "$cc"
	write_writer
	write_reader
}
