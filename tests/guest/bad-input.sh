# SPDX-License-Identifier: GPL-2.0
#
# What xscalectl says to a wrong disk, and that it then writes to none.
. tests/guest/lib.sh
. tests/guest/array.sh

# with_disk create|add-disks DISK [OPTION...]: offers DISK along with good ones.
with_disk() {
	if [ "$1" = create ]; then
		xscalectl create "$name" --layout xcode "${@:3}" /dev/vd[a-d] "$2"
	else
		xscalectl add-disks "$name" "${@:3}" /dev/vdf "$2"
	fi
}

prepare() {
	[ "$1" = create ] || xscalectl create "$name" --layout xcode /dev/vd[a-e]
}

unusable_disks() {
	prepare "$1"
	mkfs.ext4 -q /dev/vdg
	mkdir "$T/mnt"
	mount -o ro /dev/vdg "$T/mnt"
	dmsetup create other --table "0 8 linear /dev/vdh 0"
	first-part $((8 * MiB)) /dev/vdi

	disks recount
	refused '/dev/vdg.*mounted.*unmount' with_disk "$1" /dev/vdg --yes
	refused '/dev/vdh.*(in use|used by|part of|held).*other' with_disk "$1" /dev/vdh --yes
	refused '/dev/vdi1.*(too small|at least)' with_disk "$1" /dev/vdi1 --yes
	refused '/dev/none.*lsblk' with_disk "$1" /dev/none --yes
	if [ "$1" = create ]; then
		refused '/dev/vda.*twice' with_disk "$1" /dev/vda --yes
		refused 'prime.*7' with_disk "$1" /dev/vde --yes /dev/vdf
	else
		refused '/dev/vdf.*twice' with_disk "$1" /dev/vdf --yes
		refused 'prime.*add 2' xscalectl add-disks "$name" --yes /dev/vdf
	fi
	untouched
}

occupied_disks() {
	prepare "$1"
	mkfs.ext4 -q /dev/vdg
	echo 'label: gpt' | sfdisk -q /dev/vdh
	mdadm --create /dev/md0 --quiet --run --level=5 --raid-devices=2 /dev/vdi missing
	mdadm --stop --quiet /dev/md0
	xscalectl create other --layout raid0 /dev/vd[jk]
	xscalectl stop other

	disks recount
	refused '/dev/vdg.*ext4.*--yes' with_disk "$1" /dev/vdg
	refused '/dev/vdh.*partition table.*--yes' with_disk "$1" /dev/vdh
	refused '/dev/vdi.*raid.*--yes' with_disk "$1" /dev/vdi
	refused '/dev/vdj.*other.*--yes' with_disk "$1" /dev/vdj
	untouched

	with_disk "$1" /dev/vdg --yes
	expect_role member /dev/vdg
	verify --length 4M
}

second_growth() {
	xscalectl create "$name" --layout xcode /dev/vd[a-e]
	fill --length 16M
	crawl
	xscalectl add-disks "$name" --yes /dev/vd[fg]
	refused 'grow.*wait' xscalectl add-disks "$name" --yes /dev/vd[h-k]
	untouched /dev/vd[h-k]
}

wrong_choices() {
	refused 'triplestar.*raid0' xscalectl create "$name" --layout raid7 /dev/vd[a-e]
	refused 'bdr.*pbm' xscalectl create "$name" --layout star --scaling xscale /dev/vd[a-e]
	refused '5 to 64' xscalectl create "$name" --layout triplestar /dev/vd[a-d]
	untouched
}

for command in create add-disks; do
	check "$command refuses disks that it cannot use" unusable_disks $command
	check "$command wants --yes for disks that hold something" occupied_disks $command
done
no_switch() {
	local retired uuid

	use_layout "raid6 bdr"
	new_array 5
	retired=("${members[@]}")
	stop

	new_array 4
	look
	uuid=${st[uuid]}
	extras=("${retired[@]}")
	reload
	expect uuid="$uuid"
	expect_role foreign "${retired[@]}"

	# Two members of four look like a whole array, but for their age.
	disks unplug "${members[0]%1}" "${members[1]%1}"
	fill --length 1M
	expect state=degraded redundancy=0
	disks plug
	members[2]=- members[3]=-
	table
	refused 'older than the running array' dmsetup reload "$name" --table "$line"
	verify --length 1M
}

check "add-disks refuses a second growth during the first" second_growth
check "a wrong layout, scheme or count is refused with the choices" wrong_choices
check "a reload stays with its array, and never goes back in time" no_switch
finish
