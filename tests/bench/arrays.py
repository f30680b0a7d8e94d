# SPDX-License-Identifier: GPL-2.0
"""The two drivers, behind one interface."""

import itertools
import os
import time
from pathlib import Path

from system import (
    KIB,
    SECTOR,
    Failure,
    command,
    device_bytes,
    dm_create,
    dm_message,
    dm_remove,
    dm_status,
    sector_bytes,
)

# A wait overshoots by this share of its length at most, or by the least pause.
POLL_SHARE, LEAST_POLL_SECONDS = 0.005, 0.004
NO_LIMIT = 10_000_000  # KiB/s
CHECK_INTERVAL_MS = 500
MD_STRIPE_CACHE = 4096


class Array:
    """grow() and rebuild() follow offer(), and return the time at which the work began."""

    path = None

    def __init__(self, spec, chunk):
        self.spec, self.chunk = spec, chunk
        self.members, self.extras, self.checks = [], [], []

    @property
    def size(self):
        return device_bytes(self.path)

    def wait(self):
        began = time.monotonic()
        while self.busy():
            time.sleep(max(POLL_SHARE * (time.monotonic() - began), LEAST_POLL_SECONDS))


class Xscale(Array):
    name = f"xscale-bench-{os.getpid()}"

    def table(self, *options):
        spec, devices = self.spec, self.members + self.checks + self.extras
        options = ["scaling", spec.scheme, "consistency", spec.mode, *options]
        words = [0, self.sectors, "xscale", spec.layout, self.chunk // SECTOR, self.sector,
                 len(options), *options, len(devices), *devices]
        return " ".join(map(str, words))

    def reload(self):
        command("dmsetup", "reload", self.name, "--table", self.table())
        command("dmsetup", "resume", "--noudevrules", self.name)

    def message(self, *words):
        dm_message(self.name, *words)

    def status(self):
        words = dm_status(self.name).split()
        fields = dict(zip(("layout", "members", "health", "state", "action", "done", "capacity"),
                          words))
        return fields | dict(word.split("=", 1) for word in words[len(fields):])

    def redundancy(self):
        return int(self.status()["redundancy"])

    def create(self, members):
        self.members, self.sectors = list(members), self.chunk // SECTOR
        self.sector = max(map(sector_bytes, members))
        self.path = dm_create(self.name, self.table())
        self.expose()
        self.message("set", "min_rate", NO_LIMIT)

    def assemble(self, *options):
        self.path = dm_create(self.name, self.table("assemble", *options))

    def expose(self):
        self.sectors = int(self.status()["capacity"])
        self.reload()

    def offer(self, devices):
        self.extras = list(devices)
        self.reload()

    def add_checks(self, devices):
        self.checks = list(devices)
        self.reload()
        self.message("add_check", *devices)
        self.message("set", "check_interval", CHECK_INTERVAL_MS)

    def pace(self, seconds):
        """Background work is to take that long."""
        rate = device_bytes(self.members[0]) / KIB / seconds
        self.message("set", "max_rate", max(1, round(rate)))

    def grow(self):
        began = time.monotonic()
        self.message("grow", *self.extras)
        self.members, self.extras = self.members + self.extras, []
        return began

    def fail(self):
        self.message("fail", self.members[0])

    def rebuild(self):
        began = time.monotonic()
        self.message("add_spare", *self.extras)
        return began

    def forget_failed(self):
        self.message("remove", self.members[0])
        self.members[0] = self.extras.pop()

    def busy(self):
        status = self.status()
        if status["error"] != "-" or status["state"] == "failed":
            raise Failure(f"background work has stopped: {dm_status(self.name)}")
        if status["action"] == "idle" and status["state"] != "ok":
            raise Failure(f"the array is idle and not whole: {dm_status(self.name)}")
        return status["action"] != "idle"

    def stop(self):
        if self.path:
            self.path = None
            dm_remove(self.name)


class Md(Array):
    def get(self, key):
        return (self.sysfs / key).read_text().strip()

    def set(self, key, value):
        (self.sysfs / key).write_text(str(value))

    def redundancy(self):
        return 1 if self.spec.layout == "raid5" else 2

    def create(self, members):
        """With a journal, the last device holds it."""
        self.members = list(members)
        protection = ["--bitmap=internal"]
        if self.spec.mode == "journal":
            protection = ["--write-journal", self.members.pop()]
        name = next(f"md{nr}" for nr in itertools.count(100)
                    if not os.path.exists(f"/sys/block/md{nr}"))
        # Every stripe that a trial uses is first written whole, so none needs a resync.
        command("mdadm", "--create", f"/dev/{name}", "--run", "--assume-clean",
                f"--level={self.spec.layout}", f"--chunk={self.chunk // KIB}", "--data-offset=4M",
                f"--raid-devices={len(self.members)}", *protection, *self.members)
        self.path, self.sysfs = f"/dev/{name}", Path(f"/sys/block/{name}/md")
        self.set("stripe_cache_size", MD_STRIPE_CACHE)
        self.set("group_thread_cnt", min(os.cpu_count(), 8))
        self.set("skip_copy", int(self.spec.mode != "journal"))
        self.set("sync_speed_min", NO_LIMIT)
        self.set("sync_speed_max", NO_LIMIT)

    def offer(self, devices):
        self.extras = list(devices)
        if self.get("degraded") != "0":
            self.set("sync_action", "frozen")
        command("mdadm", self.path, "--add", *devices)

    def grow(self):
        self.members, self.extras = self.members + self.extras, []
        command("mdadm", "--grow", self.path, f"--raid-devices={len(self.members)}")
        return time.monotonic()

    def fail(self):
        command("mdadm", self.path, "--fail", self.members[0])

    def rebuild(self):
        began = time.monotonic()
        self.set("sync_action", "idle")
        return began

    def forget_failed(self):
        self.members[0] = self.extras.pop()

    def busy(self):
        return (self.get("sync_action") != "idle" or self.get("degraded") != "0"
                or self.get("reshape_position") != "none")

    def stop(self):
        if self.path:
            path, self.path = self.path, None
            command("mdadm", "--stop", path)
