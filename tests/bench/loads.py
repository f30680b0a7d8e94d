# SPDX-License-Identifier: GPL-2.0
"""The workloads, and the way to run load.c."""

import json
import subprocess

from system import KIB, MIB, TOP, Failure

PROGRAM = TOP / "build/bench/load"

SEQUENTIAL = {"block": MIB, "depth": 8}
RANDOM = {"block": 4 * KIB, "scatter": 1, "threads": 2, "depth": 16}
# Each request has a thread, so one that blocks in the driver holds up no other.
ARRIVING = {"block": 4 * KIB, "scatter": 1, "threads": 32}
WRITING = {"writes": 100}
MIXED = {"writes": 30}


class Load:
    """Runs from its creation, until finish() or the end of a with block."""

    def __init__(self, array, keys):
        keys = {"length": array.size} | keys
        self.process = subprocess.Popen(
            [PROGRAM, array.path, *(f"{key}={int(value)}" for key, value in keys.items())],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, bufsize=0)
        self.greeting = self.process.stdout.readline()

    def finish(self):
        said = self.process.communicate()[0]
        if self.process.returncode:
            raise Failure((said or self.greeting).decode().strip())
        totals = json.loads(said)
        if not totals["requests"]:
            raise Failure("the load ended before its first request")
        return totals

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        if self.process.returncode is not None:
            return
        if kind:
            self.process.kill()
            self.process.communicate()
        else:
            self.finish()


def run(array, keys):
    with Load(array, keys) as load:
        return load.finish()


def write_through(array, length):
    """Writes the first bytes of the array, once and in order."""
    totals = run(array, SEQUENTIAL | WRITING | {"count": length // MIB})
    if tail := length % MIB // array.chunk * array.chunk:
        run(array, WRITING | {"offset": length - length % MIB, "length": tail, "block": tail,
                              "count": 1})
    return totals


def mib_per_second(totals):
    return totals["bytes"] / MIB / totals["seconds"]


def iops(totals):
    return totals["requests"] / totals["seconds"]


def mean_ms(totals):
    return totals["waited"] * 1000 / totals["requests"]
