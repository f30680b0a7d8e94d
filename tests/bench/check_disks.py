# SPDX-License-Identifier: GPL-2.0
"""The trial of check disks, on a striped array."""

from contextlib import ExitStack, contextmanager

import loads
from loads import ARRIVING, MIXED, RANDOM, WRITING, Load
from machines import Real
from system import MIB, Skip

READ_RATE = 100
HOT_SHARE = 32  # the hot range is one part in so many of the array
WRITER_DEPTH = 8
LEAST_CHECK_BYTES = 16 * MIB
# In units of --seconds.
WARM_UP, MEASURED, DWELL = 2, 2, 3
MOVES = 2


@contextmanager
def busy_members(trial, count):
    """Overwrites whole chunks of the first members, in the second half of the array."""
    array = trial.array
    row = array.chunk * len(array.members)
    half = array.size // row // 2 * row
    with ExitStack() as writers:
        for member in range(count):
            writers.enter_context(Load(array, WRITING | trial.seed | {
                "offset": half + member * array.chunk, "length": half - row, "stride": row,
                "block": array.chunk, "scatter": 1, "depth": WRITER_DEPTH}))
        yield


def hot_reads(trial, place):
    length = trial.array.size // HOT_SHARE // MIB * MIB or MIB
    return ARRIVING | {"rate": READ_RATE, "offset": 4 * place * length, "length": length}


def measure(trial, figure, warm_up, phases, lengths, rate):
    if figure not in trial.wanted:
        return
    with busy_members(trial, {"uniform": 0, "two-busy": 2}.get(figure, 1)):
        loads.run(trial.array, warm_up | {"ms": trial.seconds * WARM_UP * 1000, "seed": 1 << 32})
        before = int(trial.array.status().get("diverted", 0))
        with trial.measuring(figure) as sample:
            parts = [trial.load(keys, lengths) for keys in phases]
        status = trial.array.status()
    totals = {key: sum(part[key] for part in parts) for key in parts[0]}
    sample.update(value=rate(totals), requests=totals["requests"],
                  diverted=int(status.get("diverted", 0)) - before,
                  check_zones=status.get("check_zones"))


def reading(trial):
    array, speeds = trial.array, trial.spec.checks
    if isinstance(trial.machine, Real) and set(speeds) - {1}:
        raise Skip("needs modelled disks")
    trial.create()
    trial.fill()
    if speeds:
        devices = trial.take(len(speeds), max(trial.member_bytes // 4, LEAST_CHECK_BYTES))
        array.add_checks(devices)
        for device, speed in zip(devices, speeds):
            trial.machine.slow_down(trial.spec.disks, [device], speed)

    hot, uniform = hot_reads(trial, 0), RANDOM | MIXED
    moving = [hot_reads(trial, place + 1) for place in range(MOVES)]
    measure(trial, "one-busy", hot, [hot], MEASURED, loads.mean_ms)
    measure(trial, "two-busy", hot, [hot], MEASURED, loads.mean_ms)
    measure(trial, "moving", hot, moving, DWELL, loads.mean_ms)
    measure(trial, "uniform", uniform, [uniform], MEASURED, loads.iops)
