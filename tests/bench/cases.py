# SPDX-License-Identifier: GPL-2.0
"""The cases.  Each is one figure of a trial, most of them beside that of a rival trial."""

import re
from collections import namedtuple

import check_disks
import trials
from machines import COUNTED, HUGE, LARGEST_SCALE, QUEUEING, RAM, SEEKING, THROTTLED

# What a trial does, and to which array.  history is the number of members, then the
# number after each growth; scale multiplies --member; checks are the check disks' speeds.
Spec = namedtuple("Spec", "procedure disks layout scheme mode history scale fullness paced checks",
                  defaults=(1, 1, False, ()))

# With a rival, goal is the least ratio, and above 1 is always better; without, it is the
# greatest figure.  A goal counts as met only if that of the case "given" is met too.
Case = namedtuple("Case", "name figure unit ours rival goal given", defaults=(None, None, None))

# The trials of a group take turns.  A group that counts, and does not time, runs once.
Group = namedtuple("Group", "name title cases once", defaults=(False,))

LESS_IS_BETTER = {"ms", "MiB", "B/B"}
SCHEMES = {"xcode": ["xscale"], "raid6": ["bdr", "pbm"], "raid5": ["pbm", "bdr", "fastscale"],
           "triplestar": ["bdr", "pbm"], "star": ["bdr", "pbm"], "raid0": ["fastscale"]}
GROWTHS = {"xcode": (5, 7), "raid6": (5, 7), "raid5": (4, 5), "triplestar": (7, 9),
           "star": (7, 9), "raid0": (4, 5)}


def ours(procedure, disks, layout, history, mode="journal", scheme=None, **more):
    return Spec(procedure, disks, layout, scheme or SCHEMES[layout][0], mode, history, **more)


def md(spec, mode="bitmap"):
    """md's nearest level, on the same disks."""
    return spec._replace(layout="raid5" if spec.layout == "raid5" else "raid6", scheme="md",
                         mode=mode, paced=False)


def md_grown(spec):
    """md restripes everything, so an array that it has grown is a new one."""
    return None if spec.layout == "raid0" else md(spec)._replace(history=spec.history[-1:])


def unit_of(figure):
    return "IOPS" if "random" in figure else "MiB/s"


def new_array(layout, mode):
    return ours(trials.serving, RAM, layout, GROWTHS[layout][1:], mode, scale=2)


def io_cases():
    goals = {"read": 1.0, "random-read": 1.0, "blank-write": 1.5, "write": 1.5,
             "random-write": 1.1, "degraded-read": 1.1, "degraded-random-read": 1.1,
             "rebuild": 1.1}
    for layout in ("xcode", "raid6", "raid5"):
        spec = new_array(layout, "bitmap")
        for figure, goal in goals.items():
            yield Case(f"io-{layout}-{figure}", figure, unit_of(figure), spec, md(spec), goal)

    for layout in ("xcode", "raid6", "raid5"):
        spec = new_array(layout, "journal")
        for figure, goal in (("blank-write", 0.9), ("write", 0.45), ("random-write", None)):
            yield Case(f"journal-{layout}-{figure}", figure, unit_of(figure), spec,
                       new_array(layout, "bitmap"), goal)
        for figure in ("blank-write", "write", "random-write"):
            yield Case(f"journal-{layout}-{figure}-md", figure, unit_of(figure), spec,
                       md(spec, "journal"), goals[figure])
            yield Case(f"journal-{layout}-{figure}-md-bitmap", figure, unit_of(figure), spec,
                       md(spec))


def growth_cases():
    for disks, suffix, scale in ((THROTTLED, "", 1), (SEEKING, "-seeking", 0.75)):
        for layout, goal in (("xcode", 2.0), ("raid6", 1.8), ("raid5", 2.4), ("triplestar", 1.8)):
            spec = ours(trials.upkeep, disks, layout, GROWTHS[layout], scale=scale)
            yield Case(f"growth-{layout}{suffix}", "member-growth", "MiB/s", spec, md(spec),
                       1.8 if suffix else goal)
        # With one parity more than md, the same members store a fifth less.
        yield Case(f"growth-triplestar-stored{suffix}", "growth", "MiB/s", spec, md(spec))
        spec = ours(trials.upkeep, disks, "xcode", (5, 7), scale=scale)
        yield Case(f"rebuild-xcode{suffix}", "rebuild", "MiB/s", spec, md(spec), 1.1)


def tenth_cases():
    spec = ours(trials.upkeep, THROTTLED, "xcode", (5, 7), fullness=0.1)
    yield Case("tenth-growth", "growth", "MiB/s", spec, md(spec), 15)
    yield Case("tenth-rebuild", "rebuild", "MiB/s", spec, md(spec), 8)


def latency_cases():
    for name, paced in (("paced", True), ("unpaced", False)):
        spec = ours(trials.busy_growth, SEEKING, "xcode", (5, 7), scale=0.5, paced=paced)
        yield Case(f"latency-{name}", "latency", "ms", spec, md(spec), 1 / 0.6,
                   f"latency-{name}-growth")
        yield Case(f"latency-{name}-growth", "growth", "MiB/s", spec, md(spec), 1.0)


def linear_cases():
    spec = ours(trials.upkeep, THROTTLED, "xcode", (5, 7), scale=LARGEST_SCALE)
    yield Case("ten-times-growth", "growth", "MiB/s", spec,
               spec._replace(scale=LARGEST_SCALE / 10), 0.9)


def each_scheme():
    return [(layout, scheme) for layout, schemes in SCHEMES.items() for scheme in schemes]


def grown_cases():
    for layout, scheme in each_scheme():
        spec = ours(trials.serving, RAM, layout, GROWTHS[layout], "bitmap", scheme, scale=0.5)
        yield Case(f"grown-{layout}-{scheme}-write", "whole-write", "MiB/s", spec, md_grown(spec),
                   1.5 if scheme == "bdr" else None)
        yield Case(f"grown-{layout}-{scheme}-random-write", "random-write", "IOPS", spec,
                   md_grown(spec))
    for layout, scheme in (("xcode", "xscale"), ("raid6", "bdr"), ("raid6", "pbm")):
        spec = ours(trials.serving, SEEKING, layout, GROWTHS[layout], "bitmap", scheme, scale=0.5)
        yield Case(f"grown-{layout}-{scheme}-write-seeking", "write", "MiB/s", spec,
                   md_grown(spec))


def cost_cases():
    for layout, scheme in each_scheme():
        spec = ours(trials.upkeep, COUNTED, layout, GROWTHS[layout], scheme=scheme, scale=0.5)
        yield Case(f"cost-{layout}-{scheme}", "traffic", "B/B", spec,
                   None if layout == "raid0" else md(spec))


def aged_cases():
    for layout, history in (("xcode", (5, 7, 11, 13)), ("raid6", (4, 5, 6, 7))):
        spec = ours(trials.serving, RAM, layout, history, scale=0.5)
        for figure in ("random-read", "random-write"):
            yield Case(f"aged-{layout}-{figure}", figure, "IOPS", spec,
                       spec._replace(history=history[-1:]), 0.95)


def check_cases():
    plain = ours(check_disks.reading, QUEUEING, "raid0", (5,))
    for name, checks, figure, goal in (
            ("1", (1,), "one-busy", None), ("2", (1, 1), "one-busy", 2),
            ("4", (1, 1, 1, 1), "one-busy", None), ("1-fast", (4,), "one-busy", None),
            ("2", (1, 1), "two-busy", 2), ("2", (1, 1), "moving", None),
            ("2", (1, 1), "uniform", 0.97)):
        yield Case(f"check-{name}-{figure}", figure, "IOPS" if figure == "uniform" else "ms",
                   plain._replace(checks=checks), plain, goal)


def memory_cases():
    for name, spec, goal in (
            ("xcode", ours(trials.memory, HUGE, "xcode", (5, 7)), 64),
            ("triplestar", ours(trials.memory, HUGE, "triplestar", (7, 9)), 64),
            ("raid6-check", ours(trials.memory, HUGE, "raid6", (5, 7), checks=(1, 1)), 64),
            ("xcode-widest", ours(trials.memory, HUGE, "xcode", (59, 61)), None)):
        for figure in ("serving", "growing"):
            yield Case(f"memory-{name}-{figure}", figure, "MiB", spec, goal=goal)
    for name, disks in (("small", COUNTED), ("huge", HUGE)):
        yield Case(f"assembly-{name}", "reads", "MiB",
                   ours(trials.assembly, disks, "xcode", (5, 7)))


# When time is short, the later groups lose repeats first.
GROUPS = [
    Group("growth", "Growth and rebuild of a full array", list(growth_cases())),
    Group("io", "I/O on a new array", list(io_cases())),
    Group("tenth", "Growth and rebuild of an array that is a tenth full", list(tenth_cases())),
    Group("latency", "A mixed load during a growth", list(latency_cases())),
    Group("check", "Reads with check disks", list(check_cases())),
    Group("grown", "Writes after a growth", list(grown_cases())),
    Group("cost", "Bytes that a growth reads and writes for each byte stored",
          list(cost_cases()), once=True),
    Group("aged", "Random I/O after three growths", list(aged_cases())),
    Group("linear", "Growth at ten times the size", list(linear_cases())),
    Group("memory", "Memory, and what assembly reads after a crash", list(memory_cases()),
          once=True),
]


def select(pattern, real_disks=False):
    """The groups, with only the cases whose names match, and those that they rest on."""
    groups = []
    for group in GROUPS:
        matches = [case for case in group.cases if re.search(pattern, case.name)
                   and not (real_disks and case.name.endswith("-seeking"))]
        names = {case.name for case in matches} | {case.given for case in matches}
        if matches:
            groups.append(group._replace(cases=[c for c in group.cases if c.name in names]))
    return groups


def describe(spec):
    history = " to ".join(map(str, spec.history))
    if spec.scheme == "md":
        return f"md {spec.layout} {history}, {spec.mode}"
    checks = f", check disks of speed {'+'.join(map(str, spec.checks))}" if spec.checks else ""
    paced = ", paced" if spec.paced else ""
    return f"{spec.layout} {spec.scheme} {history}, {spec.mode}{paced}{checks}"


def rival_name(case):
    """How the rival differs."""
    rival, spec = case.rival, case.ours
    if rival.scheme == "md":
        return f"md {rival.mode}"
    differences = {"mode": f"{rival.mode} mode", "history": "new array", "scale": "tenth the size",
                   "checks": "none"}
    return next(text for key, text in differences.items()
                if getattr(rival, key) != getattr(spec, key))
