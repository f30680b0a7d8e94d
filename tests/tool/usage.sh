# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# The command line, as people type it.

commands() {
	xscalectl help | sed -n 's/^  \([a-z-]*\) .*/\1/p'
}

help_has_examples() {
	local command

	[ "$(commands | wc -l)" -ge 19 ]
	for command in $(commands); do
		exits 0 "Usage: xscalectl $command .*Example.*xscalectl $command" \
			xscalectl "$command" --help
		same "$(xscalectl help "$command")" "$said"
	done
}

manual_is_complete() {
	local command option manual

	manual=$(sed 's/\\-/-/g' "$top/dm-xscale-tools/xscalectl.8")
	for command in $(commands); do
		grep -qE "^\.B[IR]? $command( |$)" <<<"$manual" || fail "no entry for $command"
		for option in $(xscalectl help "$command" | grep -oE -- '--[a-z-]+'); do
			grep -qF -- "$option" <<<"$manual" || fail "no mention of $option"
		done
	done
}

wrong_usage() {
	exits 2 'Usage: xscalectl COMMAND' xscalectl
	exits 2 'needs more arguments.*Usage: xscalectl replace' xscalectl replace tank a
	exits 2 "does not expect 'b'" xscalectl wait a b
	exits 2 'needs --layout' xscalectl create tank a b c
	exits 2 '--layout needs a value' xscalectl create tank a b c --layout
	exits 2 '--layout needs a value' xscalectl create tank a b c --layout --yes
	exits 2 '--yes takes no value' xscalectl create tank a --yes=no
	exits 2 'either --scan or' xscalectl assemble
	exits 2 'either --scan or' xscalectl assemble --scan a
	exits 2 'not a UUID' xscalectl assemble --uuid 12 a
	exits 2 'for a person to decide' xscalectl assemble --auto --force a
	exits 2 'name or --all' xscalectl stop
	exits 2 'name or --all' xscalectl scrub tank --all
	exits 2 'choose min_rate or max_rate' xscalectl set tank speed=1
	exits 2 'gives no rate' xscalectl set tank max_rate=1M min_rate=fast
	exits 2 'cannot be 0.*pause' xscalectl set tank min-rate=0
}

suggestions() {
	exits 2 "did you mean 'status'" xscalectl stauts
	exits 2 "did you mean 'add-disks'" xscalectl add-disk
	exits 2 "did you mean 'add-disks'" xscalectl --grow
	exits 2 "did you mean 'create'" xscalectl --create
	exits 2 "'xscalectl help' lists" xscalectl frobnicate
	exits 2 'did you mean --degraded' xscalectl assemble --degarded a
	exits 2 'did you mean --json' xscalectl status -json
	exits 2 'no option --deg: did you mean --degraded' xscalectl assemble --deg a
	exits 2 'no option -yh' xscalectl wipe -yh a
	exits 2 'no option --yes' xscalectl status -y
}

sizes() {
	local size

	for size in 64k 64K 64KB 64KiB 64kib '64 KiB' 65536; do
		same "$(test-call size "$size")" 65536
	done
	same "$(test-call size 16T)" $((16 << 40))
	for size in '' k -1 ' 1' 1.5M 64Q 64Kx '64 ' 0x10 18446744073709551616 16384P; do
		exits 1 '^$' test-call size "$size"
	done
	exits 2 "--chunk cannot be '64'.*4 KiB to 1 MiB" xscalectl create t --layout xcode --chunk 64 a
	exits 2 'power of two' xscalectl create t --layout xcode --chunk=48K a
	exits 2 '--sector-size cannot' xscalectl create t --layout xcode --sector-size 8K a
}

rates() {
	local rate

	for rate in 51200 50M 50MiB/s 50mb/s 51200K; do
		same "$(test-call rate "$rate")" 51200
	done
	for rate in 50/s 50M/h 100B 4T 4294967296 -5; do
		exits 1 '^$' test-call rate "$rate"
	done
}

layouts() {
	local layout

	for layout in X-Code:xcode Triple-Star:triplestar RAID-5:raid5 STAR:star Raid_6:raid6; do
		exits 1 "^xscalectl: ${layout#*:} takes" xscalectl create t a --layout "${layout%:*}"
	done
	exits 2 'choose from xcode, triplestar' xscalectl create t --layout raid7 a
	exits 2 'choose from bdr, pbm' xscalectl create t --layout star --scaling Xscale a
}

counts() {
	exits 1 '5 \+ 1 is 6: add 2 \(for 7\) or 6 \(for 11\)$' test-call count xcode 5 1
	exits 1 '5 \+ 4 is 9: add 2 \(for 7\) or 6 \(for 11\)$' test-call count xcode 5 4
	exits 1 '59 \+ 1 is 60: add 2 \(for 61\)$' test-call count xcode 59 1
	exits 1 '6 were given: use 5 or 7$' test-call count xcode 0 6
	exits 1 'add at most 2$' test-call count xcode 59 8
	exits 1 'has them all' test-call count xcode 61 6
	exits 0 '^$' test-call count xcode 7 4
}

names() {
	local name

	# shellcheck disable=SC2016
	for name in '' .x 'a b' a/b '$(x)' 'a"b' é "$(printf %064d 0)"; do
		exits 2 'cannot name an array' xscalectl create --layout xcode -- "$name" a
	done
	exits 2 'belongs to device-mapper' xscalectl create control --layout xcode a
	exits 2 'is a path' xscalectl create /dev/sdb --layout xcode a
	exits 2 '^[^'$'\n\e'']*a\\x0a\\x1b\[2J[^'$'\n\e'']*$' \
		xscalectl create $'a\n\e[2J' --layout xcode a
}

not_disks() {
	echo precious >file
	exits 1 'file is a file.*losetup' xscalectl create t --yes --layout raid0 file file
	exits 1 'gone: No such file.*lsblk' xscalectl create t --layout raid0 gone file
	exits 1 '\. is not a block device' xscalectl wipe --yes .
	same "$(cat file)" precious
}

full_output() {
	exits 1 'cannot write the output' sh -c 'xscalectl help >/dev/full'
}

# completes EXPECTED WORD...
completes() {
	COMP_WORDS=(xscalectl "${@:2}") COMP_CWORD=$(($# - 1))
	_xscalectl xscalectl "${COMP_WORDS[-1]}" "${COMP_WORDS[COMP_CWORD - 1]}"
	same "${COMPREPLY[*]}" "$1"
}

completion() {
	# shellcheck source=/dev/null
	. "$top/dm-xscale-tools/completion.bash"
	completes 'stop status' st
	completes '--degraded --dry-run' assemble --d
	completes '--yes' add-disks tank --y
	completes 'raid6 raid5 raid0' create tank --layout r
	completes 'max_rate=' set tank ma
	touch disk1
	completes disk1 add-spare tank dis
}

check "each command has help with an example" help_has_examples
check "the manual has every command and option" manual_is_complete
check "wrong usage exits with 2" wrong_usage
check "a mistyped command or option gets a suggestion" suggestions
check "sizes" sizes
check "rates" rates
check "layouts as the papers spell them" layouts
check "a wrong number of disks gets the nearest right ones" counts
check "names are checked, and echoed harmlessly" names
check "what is not a block device is refused" not_disks
check "a failure to write the output is a failure" full_output
check "bash completion" completion
