# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# The tool's folders call only what their headers allow.

# may_call FOLDER
may_call() {
	sed -n 's/^ \* May call: //p' "$1/$1.h" | grep .
}

# Goes by the objects' symbols, since a header brings in those below it.
calls_go_down() {
	local folder allowed other called

	cd "$top/dm-xscale-tools" || return
	for folder in $(dirname ./*/*.c | cut -c3- | uniq); do
		allowed=$(may_call "$folder")
		for other in $(dirname ./*/*.c | cut -c3- | uniq); do
			if [[ " $allowed " == *" $other "* ]]; then
				echo "$folder $other" >>"$OLDPWD/order"
			elif [ "$other" != "$folder" ]; then
				called=$(comm -12 <(symbols "$folder" -u) <(symbols "$other" -gU))
				[ -z "$called" ] || fail "$folder/ calls $other/: $called"
			fi
		done
	done
	tsort "$OLDPWD/order"
}

# symbols FOLDER NM-OPTION
symbols() {
	local source

	for source in "$1"/*.c; do
		nm -j "$2" "$bin/dm-xscale-tools/${source%.c}.o"
	done | sort -u
}

check "calls between folders go down, and form no cycle" calls_go_down
