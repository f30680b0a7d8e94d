# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# What status and monitor make of the kernel's lines.

keys='uuid=0f0e0d0c-0b0a-0908-0706-050403020100 scaling=xscale consistency=journal history=5
growth=- paused=0 readonly=0 error=- min_rate=16384 max_rate=0 moved=0 rebuilt=0 scrub=none
mismatches=0 repaired=0 bad_sectors=0 later=key'
keys="${keys//$'\n'/ } dev=8:0,member,0,0,0 dev=8:16,member,1,0,0 dev=8:32,member,2,0,0"
keys+=' dev=8:48,member,3,0,0'
healthy="4096 xcode 5 AAAAA ok idle 0/0 4096 redundancy=2 $keys dev=8:64,member,4,0,0"
degraded="4096 xcode 5 AAAAD degraded idle 0/0 4096 redundancy=1 $keys dev=8:64,failed,4,3,0"
failed="4096 xcode 5 AADDD failed idle 0/0 4096 redundancy=0 $keys"
growing="${healthy/idle 0\/0/grow 30\/120} growth=30/120 history=3,5"

at_a_glance() {
	exits 0 '^tank: ok, may lose 2 disks.*2 MiB.*4  8:64 +in sync$' test-call text "$healthy"
	exits 0 '^tank: DEGRADED, may lose 1 more disk.*8:64 +failed, 3 read errors.*add-spare' \
		test-call text "$degraded"
	exits 0 '^tank: FAILED.*4  - +missing.*next +reconnect' test-call text "$failed"
	exits 0 'growth \[#{5}\.{15}\] 25.0%.*from 3 to 5 disks' test-call text "$growing"
	exits 0 '8:80 +spare.*8:96 +left out \(stale\)' \
		test-call text "$healthy dev=8:80,spare,-,0,0 dev=8:96,stale,-,0,0"
}

# advises STATUS REGEX
advises() {
	exits 0 "$2" jq -r .next_step <(test-call json "$1")
}

next_steps() {
	advises "$healthy" '^null$'
	advises "$growing paused=1" 'xscalectl resume tank'
	advises "$growing paused=1 error=io" 'xscalectl lost tank.*accept-loss'
	advises "$growing paused=1 error=path" 'cable.*xscalectl resume tank'
	advises "$growing paused=1 error=later" 'dmesg'
	advises "2048 ${healthy#* }" 'xscalectl wait tank'
	advises "$healthy scrub=done mismatches=2 repaired=1" 'scrub tank --repair'
	advises "$healthy scrub=done mismatches=2 repaired=2" '^null$'
	advises "$healthy bad_sectors=8" 'backup'
	advises "$degraded readonly=1" '--degraded'
}

# troubled KEYS HEADLINE ADVICE: the keys come before the devices, as in the kernel's line.
troubled() {
	local line=${healthy/later=key/$1}

	exits 0 "^tank: $2, may lose.*next .*$3" test-call text "$line"
	same "$(test-call json "$line" | jq .healthy)" false
	exits 0 'xscale_health\{array="tank"\} 1' test-call metrics "$line"
}

true_health() {
	troubled ailing=8:16,hung 'DISK HUNG' 'xscalectl fail tank 8:16'
	troubled 'ailing=8:0,slow ailing=8:16,unreadable' 'NEEDS ATTENTION' '8:16 fails all.*cable'
	troubled ailing=8:16,slow 'NEEDS ATTENTION' 'xscalectl replace tank 8:16 NEW'
	troubled ailing=8:16,later 'NEEDS ATTENTION' 'is ailing \(later\)'
	troubled missing_spares=1 'NEEDS ATTENTION' 'remove tank --missing'
	troubled 'bad_sectors=16 bad_unlisted=8' 'DATA LOST' 'xscalectl lost tank'
	exits 0 'lost +8 KiB, of which 4 KiB is not' test-call text "$healthy bad_sectors=16 bad_unlisted=8"
	advises "$degraded redundancy=0 ailing=8:16,hung" 'cannot do without it'
	exits 0 'ailing\{array="tank",device="8:16",ailment="slow"\} 1' \
		test-call metrics "$healthy ailing=8:16,slow"
	exits 0 'scrub +done on 1970-01-02 00:00:00 UTC, with 0' \
		test-call text "$healthy scrub=done scrub_date=86400"
	exits 0 'last_scrub_seconds\{array="tank"\} 0' \
		test-call metrics "$healthy scrub=aborted scrub_date=86400"
}

json_values() {
	same "$(test-call json "$degraded" | jq -c '[.format, .name, .state, .healthy, .redundancy,
		.size_bytes, .growth, .error, .devices[4]]')" \
		'[1,"tank","degraded",false,1,2097152,null,null,{"path":"8:64","devno":"8:64",'$(
		)'"role":"failed","member":4,"read_errors":3,"wrong_blocks":0,"ailment":null}]'
	same "$(test-call json "$growing" list | jq -c '.arrays[0] | [.healthy, .growth, .history]')" \
		'[true,{"done":30,"total":120},[3,5]]'
	same "$(NAME=$'a"b\\\xff' test-call json "$healthy" | jq -r .name)" 'a"b\\xff'
}

metrics() {
	local line

	test-call metrics "$degraded" >out
	for line in 'health{array="tank"} 1' 'members_in_sync{array="tank"} 4' \
		'read_errors_total{array="tank",device="8:64"} 3'; do
		grep -qxF "xscale_$line" out
	done
	exits 0 'progress_ratio\{array="tank",action="grow"\} 0.2500' test-call metrics "$growing"
	NAME=$'a"b\\\n' test-call metrics "$healthy" >out
	grep -qxF 'xscale_members{array="a\"b\\\\x0a"} 5' out
}

check_disks() {
	local line="$healthy check_disks=2 check_zones=3 diverted=4 by_member=10,50000"

	line+=' by_check=4,2000 by_read_ahead=0,0 dev=8:80,check,-,0,0'
	exits 0 '1 of 2 disks working, 3 zones covered, 4 reads.*5.00 ms.*0.50 ms.*8:80 +check' \
		test-call text "$line"
	same "$(test-call json "$line" | jq -c '.checks | [.zones, .routes.check]')" \
		'[3,{"reads":4,"microseconds":2000}]'
	exits 0 'route_seconds_total\{array="tank",route="member"\} 0.050000' test-call metrics "$line"
}

all_documented() {
	local word

	truncate -s 64M m
	test-label m
	test-call json "$growing" list >all.json
	xscalectl examine --json m >>all.json
	xscalectl plan --layout triplestar --disks 6 --size 64M --add 2 --compare --map --json >>all.json
	for word in $(jq -r '.. | objects | keys[]' all.json | sort -u) \
		$(test-call metrics "$growing" | sed -n 's/^# TYPE \([a-z_]*\).*/\1/p'); do
		grep -qF "\`\`$word\`\`" "$top/Documentation/reference/scripting.rst" ||
			fail "$word is missing"
	done
}

progress() {
	exits 0 '25.0%, 20.5 KiB/s, 1 min 16 s left$' test-call progress "$growing" 0.01
	exits 0 '25.0%, paused$' test-call progress "$growing paused=1" 0.01
	exits 0 '\[#{20}\] 100.0%$' test-call progress "${growing/30\/120/130\/120}" 0
	exits 0 ' 99.9%$' test-call progress "${growing/30\/120/99999\/100000}" 0
}

bad_lines() {
	local status table='xcode 128 512 7 scaling xscale name force assemble paused new 3 8:0 - 8:16'

	for status in '' inactive 'xcode 5 AAAA ok idle 0/0 1' 'xcode 5 AAAAA ok idle 0 1' \
		"${healthy#* } dev=8:0,member,5,0,0" "${healthy#* } paused=x" \
		"${healthy#* }$(printf ' dev=8:0,spare,-,0,0%.0s' {1..96})" \
		"${healthy#* } history=$(printf '5,%.0s' {1..64})"; do
		exits 1 'bad status' test-call text "0 $status"
	done
	same "$(test-call table "$table")" "$table"
	for table in '' "$table 8:32" "${table% *}" 'xcode 128 512 1 name x 0' 'xcode 128 512 0 97'; do
		exits 1 '^$' test-call table "$table"
	done
}

make_alert() {
	cat >'the alert' <<-'END'
		#!/bin/sh
		printf '[%s]' "$@" "$XSCALE_STATE" >>alerts
	END
	chmod +x 'the alert'
}

# alerts BEFORE AFTER EXPECTED
alerts() {
	: >alerts
	test-call events "$1" "$2" "$PWD/the alert"
	same "$(cat alerts)" "$3"
}

events() {
	make_alert
	alerts none "$healthy" ''
	alerts "$healthy" "$growing" ''
	alerts "$degraded" "$degraded" ''
	alerts "$healthy" none ''
	alerts none "$degraded" '[degraded][tank][degraded]'
	alerts "$healthy" "${degraded/4,3,0/4,0,0}" \
		'[device-failed][tank][8:64][degraded][degraded][tank][degraded]'
	alerts "$healthy" "${healthy/4,0,0/4,1,0}" '[read-errors][tank][8:64][ok]'
	alerts "$healthy" "${degraded% *}" '[device-failed][tank][8:64][degraded][degraded][tank][degraded]'
	alerts "$degraded" "$failed" '[failed][tank][failed]'
	alerts "$degraded" "$healthy" '[recovered][tank][ok]'
	alerts "$growing" "8192 ${healthy#* }" '[grown][tank][ok]'
	alerts "$growing" "$growing paused=1 error=io" '[stalled][tank][ok]'
	alerts "$healthy" "$healthy bad_sectors=8" '[data-lost][tank][ok]'
	alerts "$healthy" "$healthy suspended=1" '[suspended][tank][ok]'
	alerts "$healthy suspended=1" "$healthy suspended=1" ''
	alerts "$healthy suspended=1" "$healthy" '[unsuspended][tank][ok]'
	alerts "$healthy" "$healthy scrub=done" ''
	alerts "$healthy" "$healthy scrub=done mismatches=1" '[mismatches][tank][ok]'
	alerts none "$healthy scrub=done mismatches=1 repaired=1" ''
	alerts "$healthy" "$healthy ailing=8:16,slow" '[device-ailing][tank][8:16][ok]'
	alerts none "$healthy ailing=8:16,hung" '[device-ailing][tank][8:16][ok]'
	alerts "$healthy ailing=8:16,slow" "$healthy ailing=8:16,slow" ''
	alerts "$healthy ailing=8:16,slow" "$healthy" ''
	alerts none "$healthy missing_spares=1" '[spare-missing][tank][ok]'
	exits 0 'work-began: a growth' test-call events "$healthy" "$growing"
}

alert_has_no_shell() {
	make_alert
	# shellcheck disable=SC2016
	NAME='$(touch ran); x' alerts none "$failed" '[failed][$(touch ran); x][failed]'
	exits 1 'cannot run the alert program' \
		xscalectl monitor --test --config /dev/null --alert 'touch ran'
	[ ! -e ran ]
	exits 1 'exited with 1' xscalectl monitor --test --config /dev/null --alert /bin/false
	exits 1 'no alert program' xscalectl monitor --test --config /dev/null
}

configuration() {
	printf '# comment\nalert = /a b\nmetrics=/m\n' >unix
	printf '\xef\xbb\xbfalert = /a b\r\n\r\n  \r\n# comment\r\n\tMetrics\t=\t/m' >dos
	same "$(test-call config unix)" '[/a b] [/m]'
	same "$(test-call config dos)" '[/a b] [/m]'
	printf 'alret = /x\nmetrics = m\nalert\nalert = /a\n' >wrong
	exits 1 'line 1: the keys.*line 2: give an absolute.*line 3: write KEY.*\[/a\] \[\]' \
		test-call config wrong
	printf '# comment\ralert = /a\r' >mac
	exits 1 'line 1: end each line with a line feed' test-call config mac
	printf 'alert = /a  # mail\n' >remark
	exits 1 'line 1: put a comment on a line of its own' test-call config remark
	iconv -t UTF-16 unix >wide
	exits 1 'is UTF-16' test-call config wide

	make_alert
	printf 'alert = %s/the alert\r\n' "$PWD" >conf
	xscalectl monitor --test --config conf
	same "$(cat alerts)" '[test][test][ok]'
}

module_trouble() {
	local insert="modprobe: ERROR: could not insert 'dm_xscale':"

	exits 0 'not installed.*dm-xscale-dkms and linux-headers-6.1.0-9-amd64' \
		test-call module 'modprobe: FATAL: Module dm-xscale not found in directory /lib'
	exits 0 'built for another kernel' test-call module "$insert Exec format error"
	exits 0 'Secure Boot.*mokutil' test-call module "$insert Key was rejected by service" on
	exits 0 'Secure Boot' test-call module "$insert Operation not permitted" on
	exits 0 '^xscalectl: cannot load' test-call module "$insert Operation not permitted"
}

check "status shows health, members and work at a glance" at_a_glance
check "status names the next step" next_steps
check "no trouble passes for ok" true_health
check "status as JSON" json_values
check "status as metrics" metrics
check "status shows what the check disks do" check_disks
check "every JSON key and metric is documented" all_documented
check "progress has a rate and the time left, and never passes 100%" progress
check "a table survives rewriting, and malformed lines are refused" bad_lines
check "the alert runs for what matters, and for nothing else" events
check "the alert never passes through a shell" alert_has_no_shell
check "the configuration reads the same with CRLF, a byte-order mark or blank lines" configuration
check "a module that does not load gets its cause" module_trouble
