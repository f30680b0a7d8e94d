# SPDX-License-Identifier: GPL-2.0
"""Where a trial's disks come from: the guest's models, or the owner's own."""

import os
import string

from system import (
    MIB,
    SECTOR,
    TIB,
    Failure,
    Skip,
    command,
    device_bytes,
    dm_create,
    dm_remove,
    sysfs,
    wipe,
)

RAM, COUNTED, HUGE = "RAM", "unthrottled", "16 TiB"
THROTTLED, SEEKING, QUEUEING = "throttled", "seeking", "first come, first served"
MODELLED = (THROTTLED, SEEKING, QUEUEING)
RAM_DISKS, SERVED_DISKS, VAST_DISKS = 13, 10, 4
VAST_BYTES, HUGE_BYTES = 256 * TIB, 16 * TIB
LARGEST_SCALE = 5


def guest_options(settings):
    """For tests/testbed/boot."""
    member = settings["member"]
    # Left to itself the guest tells the time by its HPET, which is slow to emulate.
    return ["--append", "tsc=reliable", "--memory", str(1024 + 2 * member * RAM_DISKS),
            "--bus", "vhost",
            "--disks", f"{SERVED_DISKS}x{LARGEST_SCALE * member}M,{VAST_DISKS}x{VAST_BYTES}"]


class Machine:
    def __init__(self, settings):
        self.settings = settings
        self.slices = []

    def slice(self, disk, offset, size):
        name = f"xscale-bench-{os.getpid()}-{len(self.slices)}"
        device = dm_create(name, f"0 {size // SECTOR} linear {disk} {offset // SECTOR}")
        self.slices.append(name)
        return device

    def limit_requests(self, kind, devices, kib):
        """0 lifts the limit."""

    def pass_seconds(self, kind, size):
        """The time to write one disk of that size, if it is known."""

    def release(self):
        """Ends a trial."""
        names, self.slices = self.slices, []
        if names:
            dm_remove(*names)


class Guest(Machine):
    def __init__(self, settings):
        super().__init__(settings)
        self.line = os.open("/dev/ttyS1", os.O_RDWR | os.O_NOCTTY)
        served = [f"/dev/vd{letter}" for letter in string.ascii_lowercase]
        self.served = served[:SERVED_DISKS]
        self.vast = served[SERVED_DISKS:][:VAST_DISKS]
        self.ram = [f"/dev/ram{nr}" for nr in range(RAM_DISKS)]
        self.backed = {}
        self.taken = 0
        command("modprobe", "brd", f"rd_nr={RAM_DISKS}", f"rd_size={2 * settings['member'] << 10}")

    def server(self, *words):
        os.write(self.line, " ".join(map(str, words)).encode() + b"\n")
        answer = b""
        while not answer.endswith(b"\n"):
            answer += os.read(self.line, 256)
        verdict, *rest = answer.decode().split()
        if verdict != "ok":
            raise Failure(f"disks {words[0]}: {' '.join(rest)}")
        return rest

    def take(self, kind, count, size):
        """Returns blank devices, which run at full speed until slow_down()."""
        first, self.taken = self.taken, self.taken + count
        if kind == HUGE:
            each = VAST_BYTES // HUGE_BYTES
            return [self.slice(self.vast[nr // each], nr % each * HUGE_BYTES, HUGE_BYTES)
                    for nr in range(first, self.taken)]
        disks = (self.ram if kind == RAM else self.served)[first:self.taken]
        command("first-part", size, *disks)
        if kind != RAM:
            for disk in disks:
                scheduler = "none" if kind == QUEUEING else "mq-deadline"
                (sysfs(disk) / "queue/scheduler").write_text(scheduler)
            return [f"{disk}1" for disk in disks]
        for disk in disks:
            self.back(disk, size)
            wipe(f"{disk}p1")
        return [f"{disk}p1" for disk in disks]

    def back(self, disk, size):
        """brd allocates a page when it is first written, which is not to be timed."""
        if self.backed.get(disk, 0) < size:
            command("dd", "if=/dev/zero", f"of={disk}", "bs=1M", f"count={size // MIB}",
                    "oflag=direct")
            self.backed[disk] = size

    def slow_down(self, kind, devices, speed=1):
        if kind in MODELLED:
            seek = self.settings["seek"] * 1000 / speed if kind != THROTTLED else 0
            self.server("throttle", self.settings["rate"] * MIB * speed, round(seek), *devices)

    def limit_requests(self, kind, devices, kib):
        if kind in MODELLED:
            for device in devices:
                (sysfs(device).parent / "queue/max_sectors_kb").write_text(str(kib))

    def pass_seconds(self, kind, size):
        return size / MIB / self.settings["rate"] if kind in MODELLED else None

    def cut_power(self):
        self.server("cut", 1, 0)

    def restore_power(self):
        self.server("restore")

    def cpu_seconds(self):
        return int(self.server("cpu-time")[0]) / 1e9

    def release(self):
        super().release()
        self.server("reset")
        self.taken = 0


class Real(Machine):
    """Every kind of disk but the huge one is the start of a real disk."""

    def take(self, kind, count, size):
        first = len(self.slices)
        disks = self.settings["disks"][first:first + count]
        if kind == HUGE:
            raise Skip("needs modelled disks")
        if len(disks) < count:
            raise Skip(f"needs {first + count} disks")
        if min(map(device_bytes, disks)) < size:
            raise Skip(f"needs disks of {size // MIB} MiB")
        devices = [self.slice(disk, 0, size) for disk in disks]
        for device in devices:
            wipe(device)
        return devices

    def slow_down(self, kind, devices, speed=1):
        pass

    def cpu_seconds(self):
        return None

    def release(self):
        for name in self.slices:
            wipe(f"/dev/mapper/{name}")
        super().release()
