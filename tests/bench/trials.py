# SPDX-License-Identifier: GPL-2.0
"""A trial sets up one array, and takes from it those figures that are wanted."""

import time
from contextlib import contextmanager
from pathlib import Path

import loads
from arrays import Md, Xscale
from loads import ARRIVING, MIXED, RANDOM, SEQUENTIAL, WRITING, Load
from system import KIB, MIB, Failure, Skip, device_bytes, kernel_memory, traffic

# The share of md's growth time that a paced growth aims for.
PACE_MARGIN = 0.9
GROWTH_LOAD_RATE = 50
# One pass over a small array is over before the load has settled.
WHOLE_PASSES = 4
# md drains its rebuild after each sixteenth of a member.  On a small member that is only
# a few requests of full size, and its reads would not overlap its writes.
REBUILD_REQUEST_KIB = 128


class Trial:
    def __init__(self, machine, spec, wanted, nr, rival):
        """rival holds the latest samples of the trial that this one is compared with."""
        self.machine, self.spec, self.wanted, self.rival = machine, spec, wanted, rival
        self.seconds = machine.settings["seconds"]
        self.member_bytes = int(machine.settings["member"] * spec.scale) * MIB
        self.seed = {"seed": nr}
        driver = Md if spec.scheme == "md" else Xscale
        self.array = driver(spec, machine.settings["chunk"] * KIB)
        self.samples = {}

    def take(self, count, size=None):
        return self.machine.take(self.spec.disks, count, size or self.member_bytes)

    def create(self):
        journal_disk = self.spec.scheme == "md" and self.spec.mode == "journal"
        self.array.create(self.take(self.spec.history[0] + journal_disk))

    def offer(self, count):
        devices = self.take(count)
        self.array.offer(devices)
        self.machine.slow_down(self.spec.disks, devices)

    def offer_growth(self, members):
        self.offer(members - len(self.array.members))

    def fill(self):
        """Returns the bytes stored.  The disks have their modelled speed from here on."""
        stored = int(self.array.size * self.spec.fullness)
        with self.measuring("blank-write") as sample:
            sample["value"] = loads.mib_per_second(loads.write_through(self.array, stored))
        self.machine.slow_down(self.spec.disks, self.array.members)
        return stored

    def load(self, keys, lengths=1):
        return loads.run(self.array, keys | self.seed | {"ms": self.seconds * lengths * 1000})

    @contextmanager
    def measuring(self, figure):
        sample = {}
        cpu, began = self.machine.cpu_seconds(), time.monotonic()
        yield sample
        sample["seconds"] = time.monotonic() - began
        if cpu is not None:
            sample["host_cpu_seconds"] = self.machine.cpu_seconds() - cpu
        self.samples[figure] = sample

    def time_load(self, figure, keys, lengths=1):
        if figure in self.wanted:
            with self.measuring(figure) as sample:
                totals = self.load(keys, lengths)
                rate = loads.iops if keys.get("scatter") else loads.mib_per_second
                sample.update(value=rate(totals), work=totals["bytes"] / MIB)

    def time_work(self, figure, start, size):
        """The figure is the MiB a second at which background work covers size bytes."""
        devices = self.array.members + self.array.extras
        before = traffic(devices)
        with self.measuring(figure) as sample:
            began = start()
            self.array.wait()
            took = time.monotonic() - began
        read, written, requests = (new - old for new, old in zip(traffic(devices), before))
        sample.update(value=size / MIB / took, work=size / MIB, work_seconds=took,
                      read_bytes=read, written_bytes=written, member_requests=requests)
        if one_pass := self.machine.pass_seconds(self.spec.disks, self.member_bytes):
            sample["passes"] = took / one_pass
        return sample

    def time_rebuild(self):
        """Of the first member, which has failed."""
        self.offer(1)
        devices = self.array.members + self.array.extras
        self.machine.limit_requests(self.spec.disks, devices, REBUILD_REQUEST_KIB)
        try:
            self.time_work("rebuild", self.array.rebuild, self.array.size * self.spec.fullness)
        finally:
            self.machine.limit_requests(self.spec.disks, devices, 0)
        self.array.forget_failed()


def serving(trial):
    """I/O on a full array.  Its growths come first: where data lies depends only on them."""
    array = trial.array
    trial.create()
    for members in trial.spec.history[1:]:
        trial.offer_growth(members)
        array.grow()
        array.wait()
        array.expose()
    stored = trial.fill()
    trial.samples["blank-write"]["work"] = stored / MIB

    trial.time_load("read", SEQUENTIAL)
    trial.time_load("random-read", RANDOM)
    trial.time_load("write", SEQUENTIAL | WRITING)
    if "whole-write" in trial.wanted:
        with trial.measuring("whole-write") as sample:
            count = WHOLE_PASSES * (stored // MIB)
            totals = loads.run(array, SEQUENTIAL | WRITING | {"count": count})
            sample.update(value=loads.mib_per_second(totals), work=count)
    trial.time_load("random-write", RANDOM | WRITING)
    if trial.wanted & {"degraded-read", "degraded-random-read", "rebuild"}:
        array.fail()
    trial.time_load("degraded-read", SEQUENTIAL)
    trial.time_load("degraded-random-read", RANDOM)
    if "rebuild" in trial.wanted:
        trial.time_rebuild()


def upkeep(trial):
    """Rebuild and growth of an idle array."""
    trial.create()
    stored = trial.fill()
    if "rebuild" in trial.wanted:
        trial.array.fail()
        trial.time_rebuild()
    if trial.wanted & {"growth", "member-growth", "traffic"}:
        share = 1 / data_disks(trial)
        trial.offer_growth(trial.spec.history[1])
        sample = trial.time_work("growth", trial.array.grow, stored)
        moved = sample["read_bytes"] + sample["written_bytes"]
        trial.samples["member-growth"] = sample | {"value": sample["value"] * share}
        trial.samples["traffic"] = sample | {"value": moved / stored}


def busy_growth(trial):
    """A growth under a mixed load.  A paced one aims to end just before its rival's would."""
    trial.create()
    stored = trial.fill()
    trial.offer_growth(trial.spec.history[1])
    if trial.spec.paced:
        if "growth" not in trial.rival:
            raise Failure("there is no growth of md's to keep pace with")
        share = stored / device_bytes(trial.array.members[0]) / data_disks(trial)
        trial.array.pace(stored / MIB / trial.rival["growth"]["value"] * PACE_MARGIN / share)
    keys = ARRIVING | MIXED | trial.seed | {"rate": GROWTH_LOAD_RATE, "length": stored}
    with Load(trial.array, keys) as load:
        sample = trial.time_work("growth", trial.array.grow, stored)
        totals = load.finish()
    trial.samples["latency"] = sample | {"value": loads.mean_ms(totals), "work": None,
                                         "requests": totals["requests"]}


def data_disks(trial):
    return trial.spec.history[0] - trial.array.redundancy()


def settled_memory():
    Path("/proc/sys/vm/drop_caches").write_text("2")
    time.sleep(0.5)
    return kernel_memory()


def memory(trial):
    """The most that the kernel holds beyond what it held without the array."""
    array, (members, grown) = trial.array, trial.spec.history
    devices = trial.take(grown)
    checks = trial.take(len(trial.spec.checks))
    before = settled_memory()

    def watch(figure):
        with trial.measuring(figure) as sample, Load(array, RANDOM | MIXED | trial.seed):
            peak, end = 0, time.monotonic() + 3 * trial.seconds
            while time.monotonic() < end:
                time.sleep(0.1)
                peak = max(peak, kernel_memory() - before)
            sample["value"] = peak / MIB

    array.create(devices[:members])
    if checks:
        array.add_checks(checks)
    watch("serving")
    array.offer(devices[members:])
    array.message("set", "min_rate", 16384)
    settled_memory()
    array.grow()
    watch("growing")
    if not array.busy():
        raise Failure("the growth ended before the measurement did")


def assembly(trial):
    """What assembly reads after a power cut in a growth, under writes."""
    array, stored = trial.array, 2 * trial.member_bytes
    if not hasattr(trial.machine, "cut_power"):
        raise Skip("needs modelled disks")
    trial.create()
    loads.write_through(array, stored)
    trial.offer_growth(trial.spec.history[1])
    array.message("set", "max_rate", trial.member_bytes // KIB // 16)
    array.grow()
    with Load(array, RANDOM | WRITING | trial.seed | {"length": stored}):
        time.sleep(1)
        trial.machine.cut_power()
    array.stop()
    trial.machine.restore_power()

    before = traffic(array.members)[0]
    with trial.measuring("reads") as sample:
        array.assemble("paused")
        sample["value"] = (traffic(array.members)[0] - before) / MIB
    if array.status()["growth"] == "-":
        raise Failure("the growth ended before the cut")
