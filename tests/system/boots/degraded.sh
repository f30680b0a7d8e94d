# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# A boot with one member missing, and a blank disk at hand.

comes_up() {
	mountpoint /srv/tank
	holds tank '.health == "AAADAAA" and (.readonly | not)'
	md5sum --check /root/data.md5 </srv/tank/data
	journalctl --boot --unit 'xscale-degraded@*' | grep 'tank: started'
}

alerts() {
	eventually grep -x 'array tank: degraded' /var/log/alerts
}

mends() {
	xscalectl add-spare tank /dev/disk/by-id/virtio-vdh
	eventually grep -x 'array tank: recovered' /var/log/alerts
}

check "the timer starts the array, and it is mounted" comes_up
check "the alert fires" alerts
check "a new disk mends it" mends
passed
