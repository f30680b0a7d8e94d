# SPDX-License-Identifier: GPL-2.0
"""What must hold before the benchmark may erase real disks."""

import os
import shutil
import stat
import subprocess
import sys
from contextlib import ExitStack

from system import MIB, Failure, command, device_bytes

WORD = "erase"


def check_disks(disks, member_mib):
    """Holding all of them at once also shows up a disk named twice, or with its partition."""
    with ExitStack() as held:
        for disk in disks:
            try:
                if not stat.S_ISBLK(os.stat(disk).st_mode):
                    raise Failure(f"{disk} is not a block device")
                held.callback(os.close, os.open(disk, os.O_RDONLY | os.O_EXCL))
            except OSError as error:
                raise Failure(f"{disk}: {error.strerror}") from error
            if device_bytes(disk) < member_mib * MIB:
                raise Failure(f"{disk} is smaller than --member, {member_mib} MiB")


def obtain(disks, member_mib):
    if os.geteuid():
        raise Failure("real disks need root")
    for program in ("dmsetup", "mdadm", "lsblk"):
        if not shutil.which(program):
            raise Failure(f"real disks need {program}")
    check_disks(disks, member_mib)
    if "xscale" not in command("dmsetup", "targets").split():
        raise Failure("load the dm-xscale module first")
    subprocess.run(["lsblk", "-o", "PATH,SIZE,MODEL,SERIAL,FSTYPE,LABEL", *disks], check=False)
    print(f"Everything on {' '.join(disks)} will be lost. Type '{WORD}' to go on: ", end="",
          flush=True)
    if sys.stdin.readline().strip() != WORD:
        raise Failure("nothing was written")
