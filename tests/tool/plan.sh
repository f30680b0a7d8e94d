# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154,SC2016
#
# plan, on imagined arrays.  The guest tests hold its figures to counted I/O.

# planned LAYOUT DISKS SIZE ADD [OPTION...]: leaves the JSON in a file.
planned() {
	xscalectl plan --layout "$1" --disks "$2" --size "$3" --add "$4" "${@:5}" --json >plan.json
}

# plan_has FILTER: the filter is true of the plan.
plan_has() {
	jq -e 'def near(x; margin): . >= x - margin and . <= x + margin;
		def cost: (.read_bytes + .written_bytes) / .stored_bytes;
		def share: .moved_bytes / .stored_bytes;
		def other(name): .stored_bytes as $stored | .others[] | select(.method == name) |
			.stored_bytes = $stored;'"$1" plan.json >/dev/null ||
		fail "not true: $1: $(jq -c 'del(.. | .members?)' plan.json)"
}

plan_moves_table_2() {
	planned xcode 5 128M 2,4,2,4,2,4
	plan_has '[.growths[].disks] == [7, 11, 13, 17, 19, 23]'
	plan_has '[.growths[] | share * 100] as $got | [28.6, 36.4, 15.4, 23.5, 10.5, 17.4] |
		to_entries | all(.key as $i | .value | near($got[$i]; 0.1))'
	plan_has '[.growths[1:][].stored_bytes] == [.growths[:-1][].capacity_bytes]'
	plan_has '.growths[0].capacity_bytes / (5 * .member_data_bytes) | near(1; 0.001)'
}

# A fifth of the cells is read and written, which is 8/15 of the data.
plan_of_raid5() {
	planned raid5 4 1G 1 --speed 1M
	plan_has '.growths[0] | (cost | near(8 / 15; 0.005)) and .journalled_bytes == 0'
	plan_has '.growths[0] | .members[4].read_bytes == 0 and .members[0].written_bytes < 1e6'
	plan_has '.growths[0] | ([.members[].read_bytes] | add) == .read_bytes'
	plan_has '.growths[0].seconds * 1048576 / .member_data_bytes | near(0.8; 0.005)'
	plan_has '.growths[0] | .data_skew_ppm < 1000 and .parity_skew_ppm < 1000'
}

# Each kept row reads, logs and writes three cells, and its new chunks are read and written.
plan_of_triplestar() {
	planned triplestar 7 1G 2
	plan_has '.growths[0] | (cost | near(26 / 12; 0.02)) and cost <= 2.2'
	plan_has '.growths[0] | .journalled_bytes / .stored_bytes | near(0.5; 0.001)'
	planned triplestar 13 1G 2
	plan_has '.growths[0] | (cost | near(65 / 60; 0.02)) and (share | near(1 / 6; 0.001))'
}

plan_samples_faithfully() {
	local layout small

	for layout in xcode raid6 raid5 raid0; do
		planned $layout 5 2G 2
		small=$(jq '.growths[0] | (.read_bytes + .written_bytes) / .stored_bytes' plan.json)
		planned $layout 5 64T 2
		plan_has ".growths[0] | (cost / $small | near(1; 0.02)) and .data_skew_ppm < 20000"
	done
}

plan_compares() {
	planned raid5 4 256M 1,1,2 --compare
	plan_has '[.growths[0] | .method, .others[].method] ==
		["pbm", "bdr", "fastscale", "round-robin", "semi-rr"]'
	plan_has '.growths[0] | other("round-robin") | (cost | near(3; 0.001)) and share > 0.999'
	plan_has '.growths[0] | other("semi-rr") | share | near(0.2; 0.001)'
	plan_has '.growths[2] | .data_skew_ppm < 50000 and other("semi-rr").data_skew_ppm > 100000'
	planned raid6 5 256M 2 --compare --scaling pbm
	plan_has '.growths[0] | .method == "pbm" and (other("round-robin") | cost | near(4; 0.001))'
}

# The paper's worked example, in which five blocks are shifted; and a case that it cannot do.
plan_of_published_bdr() {
	planned triplestar 7 64M 2,4 --compare
	plan_has '.growths[0].published_bdr ==
		{n_s: 3, n_e: 4, L: 1, shifted: 5, Rd_ppm: 333333, Rp_ppm: 500000}'
	plan_has '.growths[0] | other("bdr-published") | cost | near(31 / 12; 0.001)'
	plan_has '.growths[1] | has("published_bdr") | not'
	planned triplestar 7 64M 1 --compare
	plan_has '[.growths[0].others[].method] == ["pbm", "round-robin", "semi-rr"]'
}

# PBM's Fig. 5.
plan_draws_the_map() {
	planned raid5 3 64M 2 --map
	plan_has '.growths[0].map_before[:2] == [["P", "1", "0"], ["3", "P", "2"]]'
	plan_has '[.growths[0].map_after[:5][] | join(" ")] ==
		["P 1 0 + +", "3 P + *2 +", "+ + P *4 *5", "+ 7 + P *6", "9 + 8 + P"]'
	exits 0 'From 3 to 5 disks.*moves .* 40\.0% .*round-robin.*after .*row 2 +\+ +\+ +P +\*4 +\*5' \
		xscalectl plan --layout raid5 --disks 3 --size 64M --add 2 --map --compare
}

plan_takes_the_extremes() {
	planned xcode 59 16M 2
	plan_has '.growths[0] | share | near(2 / 61; 0.005)'
	planned raid0 2 16M "$(yes 1 | head -62 | paste -sd,)"
	plan_has '.growths | length == 62 and .[-1].disks == 64'
	planned triplestar 5 64T 59 --chunk 4K
	plan_has '.growths[0] | share | near(59 / 61; 0.001)'
}

plan_refuses() {
	local array=(xscalectl plan --layout xcode --disks 5 --size 1T)

	exits 2 'needs --add' "${array[@]}"
	exits 2 "cannot have '0'" "${array[@]}" --add 0
	exits 2 "cannot have ''" "${array[@]}" --add 2,
	exits 2 "cannot have 'two'" "${array[@]}" --add two
	exits 2 'more growths' "${array[@]}" --add "$(yes 1 | head -99 | paste -sd,)"
	exits 1 '5 \+ 1 is 6: add 2' "${array[@]}" --add 1
	exits 1 '7 \+ 2 is 9' "${array[@]}" --add 2,2
	exits 1 'at most 61' "${array[@]}" --add 300
	exits 2 'xscale' "${array[@]}" --add 2 --scaling bdr
	exits 2 'give a rate' "${array[@]}" --add 2 --speed 0
	exits 1 'power of two' "${array[@]}" --add 2 --chunk 4100M
	exits 2 'not both' "${array[@]}" --add 2 tank
	exits 2 '--layout, --disks and --size' xscalectl plan --layout raid5 --add 1
	exits 2 'give a size' xscalectl plan --layout raid5 --disks 3 --size big --add 1
	exits 1 'at least 16 MiB' xscalectl plan --layout raid5 --disks 3 --size 1M --add 1
	exits 1 '3 to 64' xscalectl plan --layout raid5 --disks 2 --size 1G --add 1
	exits 1 'journal is too small' \
		xscalectl plan --layout raid6 --disks 40 --size 64M --chunk 1M --add 1
}

check "xcode moves the shares of Xscale's Table 2" plan_moves_table_2
check "raid5 reads and writes only what moves" plan_of_raid5
check "triplestar pays for the journal" plan_of_triplestar
check "a sample agrees with a full count" plan_samples_faithfully
check "other schemes, round-robin and Semi-RR" plan_compares
check "BDR as published" plan_of_published_bdr
check "the map" plan_draws_the_map
check "the smallest, longest and largest" plan_takes_the_extremes
check "bad requests" plan_refuses
