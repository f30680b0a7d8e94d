# SPDX-License-Identifier: GPL-2.0
"""Commands, device-mapper and the kernel's counters."""

import fcntl
import os
import struct
import subprocess
from pathlib import Path

KIB, MIB, GIB, TIB = (1 << shift for shift in (10, 20, 30, 40))
SECTOR = 512
TOP = Path(__file__).resolve().parents[2]

DM_HEADER = struct.Struct("=3I 2I 2I I 2I Q 128s 129s 7x")
DM_IOCTL = 0xC000FD00 | DM_HEADER.size << 16
DM_TABLE_STATUS, DM_TARGET_MSG = 12, 14
DM_NOFLUSH_FLAG = 1 << 11
DM_TARGET_SPEC_BYTES = 40


class Failure(Exception):
    """A trial went wrong."""


class Skip(Exception):
    """These disks cannot run a trial."""


def command(*words):
    words = [str(word) for word in words]
    done = subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, text=True,
                          check=False)
    if done.returncode:
        raise Failure(f"{' '.join(words)}: {done.stderr.strip()}")
    return done.stdout


def dm_call(number, name, payload=b""):
    """Starting dmsetup takes too long for the calls that are timed."""
    size = 16 * KIB
    header = DM_HEADER.pack(4, 0, 0, size, DM_HEADER.size, 0, 0, DM_NOFLUSH_FLAG, 0, 0, 0,
                            name.encode(), b"")
    buffer = bytearray((header + payload).ljust(size, b"\0"))
    with open("/dev/mapper/control", "rb", buffering=0) as control:
        fcntl.ioctl(control, DM_IOCTL | number, buffer)
    return buffer[DM_HEADER.unpack_from(buffer)[4]:]


def dm_status(name):
    return dm_call(DM_TABLE_STATUS, name)[DM_TARGET_SPEC_BYTES:].partition(b"\0")[0].decode()


def dm_message(name, *words):
    text = " ".join(map(str, words))
    try:
        dm_call(DM_TARGET_MSG, name, bytes(8) + text.encode())
    except OSError as error:
        raise Failure(f"message '{text}': {error.strerror}") from error


def dm_create(name, table):
    """Returns the device.  udev is not to probe it, nor to assemble what is on it."""
    command("dmsetup", "create", "--noudevrules", name, "--table", table)
    return f"/dev/mapper/{name}"


def dm_remove(*names):
    command("dmsetup", "remove", "--retry", *names)


def sysfs(device):
    number = os.stat(device).st_rdev
    return Path(f"/sys/dev/block/{os.major(number)}:{os.minor(number)}").resolve()


def device_bytes(device):
    return int((sysfs(device) / "size").read_text()) * SECTOR


def sector_bytes(device):
    folder = sysfs(device)
    disk = folder.parent if (folder / "partition").exists() else folder
    return int((disk / "queue/logical_block_size").read_text())


def traffic(devices):
    """The bytes read and written so far, and the requests that took."""
    rows = [(sysfs(device) / "stat").read_text().split() for device in devices]
    reads, read, writes, written = (sum(int(row[at]) for row in rows) for at in (0, 2, 4, 6))
    return read * SECTOR, written * SECTOR, reads + writes


def wipe(device):
    """Clears both drivers' superblocks."""
    zeros = bytes(64 * KIB)
    with open(device, "r+b", buffering=0) as disk:
        disk.write(zeros)
        disk.seek(-len(zeros), os.SEEK_END)
        disk.write(zeros)
        os.fsync(disk.fileno())


def kernel_memory():
    """The bytes that are neither free, nor a process's, nor in the page cache."""
    info = {row[0]: int(row[1]) * KIB for row in rows_of("/proc/meminfo")}
    per_cpu = sum(int(row[1]) for row in rows_of("/proc/zoneinfo") if row[0] == "count:")
    other = sum(info[key] for key in ("MemFree:", "Active:", "Inactive:"))
    return info["MemTotal:"] - other - per_cpu * os.sysconf("SC_PAGESIZE")


def cpu_model():
    names = (row[3:] for row in rows_of("/proc/cpuinfo") if row[:2] == ["model", "name"])
    return " ".join(next(names, [os.uname().machine]))


def rows_of(path):
    return [line.split() for line in Path(path).read_text().splitlines() if line.strip()]
