# SPDX-License-Identifier: GPL-2.0
"""Puts a few of the figures into the manual, between the markers in its pages."""

import re
import textwrap
from pathlib import Path
from typing import Any

import charts
import report
from system import Failure

Case = dict[str, Any]

BEGIN, END = ".. begin generated figures\n", ".. end generated figures\n"
BLOCK = re.compile(f"{re.escape(BEGIN)}.*?{re.escape(END)}", re.DOTALL)

# Each table maps the names of its cases to what the manual calls them.
RAM = {
    "io-raid6-read": "Sequential reads",
    "io-raid6-random-read": "Random reads",
    "io-raid6-degraded-read": "Sequential reads, one disk lost",
    "journal-raid6-blank-write-md-bitmap": "Sequential first writes",
    "journal-raid6-write-md-bitmap": "Sequential overwrites",
    "io-raid6-write": "Sequential overwrites, bitmap mode",
    "journal-raid6-write-md": "Sequential overwrites, md with a journal",
    "journal-raid6-random-write-md-bitmap": "Random overwrites",
    "io-raid6-random-write": "Random overwrites, bitmap mode",
    "journal-raid6-random-write-md": "Random overwrites, md with a journal",
}
THROTTLED = {
    "growth-raid6": "Growth of a full raid6, 5 to 7 disks",
    "growth-raid5": "Growth of a full raid5, 4 to 5",
    "growth-xcode": "Growth of a full xcode, 5 to 7",
    "growth-triplestar": "Growth of a full triplestar, 7 to 9",
    "tenth-growth": "Growth of an xcode that is a tenth full",
    "rebuild-xcode": "Rebuild of a full xcode",
    "tenth-rebuild": "Rebuild of an xcode that is a tenth full",
}
SEEKING = {
    "growth-raid6-seeking": "Growth of a full raid6, 5 to 7 disks",
    "growth-xcode-seeking": "Growth of a full xcode, 5 to 7",
    "latency-unpaced": "Latency in a growth at full speed",
    "latency-paced": "Latency in a slowed growth",
    "grown-raid6-bdr-write-seeking": "Long writes after bdr, bitmap mode",
    "grown-raid6-pbm-write-seeking": "Long writes after pbm, bitmap mode",
    "grown-xcode-xscale-write-seeking": "Long writes after xscale, bitmap mode",
}
MEMORY = {
    "memory-triplestar-growing": "triplestar, 7 to 9 disks",
    "memory-xcode-growing": "xcode, 5 to 7",
    "memory-raid6-check-growing": "raid6, 5 to 7, with check disks",
    "memory-xcode-widest-growing": "xcode, 59 to 61",
}
CHECK = {
    "check-1-one-busy": "1 check disk, one busy member",
    "check-2-one-busy": "2 check disks, one busy member",
    "check-4-one-busy": "4 check disks, one busy member",
    "check-2-two-busy": "2 check disks, two busy members",
    "check-2-moving": "2 check disks, one busy, reads that move",
}
NATIVE = {name: name for name in (
    "encode raid6, 12 disks, 64 KiB", "encode triplestar, 13 disks, 64 KiB",
    "encode xcode, 13 disks, 64 KiB", "decode raid6, 12 disks, 64 KiB",
    "decode triplestar, 13 disks, 64 KiB", "decode xcode, 13 disks, 64 KiB",
    "lookup xcode, random", "lookup raid6, random", "lookup raid5, random")}
CHARTS = {"ram": ("Disks in RAM", RAM), "throttled": ("Slow disks that never seek", THROTTLED),
          "seeking": ("Slow disks that seek", SEEKING)}


def pick(results: dict[str, Any], names: dict[str, str]) -> dict[str, Case]:
    """The cases, by what the manual calls them."""
    measured = {case["name"]: case for group in report.groups(results).values() for case in group
                if "median" in case["ours"] and "error" not in case}
    for name in names:
        if name not in measured:
            raise Failure(f"the manual needs the case {name}, which these results lack: "
                          "publish a whole run")
    return {title: measured[name] for name, title in names.items()}


def comparison(cases: dict[str, Case], what: str, ours: str, theirs: str) -> str:
    return report.table([{what: title, "unit": case["unit"], ours: report.figure(case["ours"]),
                          theirs: report.figure(case["rival"]), "ratio": f"{case['ratio']:.2f}"}
                         for title, case in cases.items()])


def method(results: dict[str, Any]) -> str:
    runs = sorted({len(case["ours"]["samples"]) for _, names in CHARTS.values()
                   for case in pick(results, names).values()})
    count = f"{runs[0]} to {runs[-1]}" if len(runs) > 1 else runs[0]
    return textwrap.fill(
        f"{report.machine(results)} A speed or a latency is the median of {count} runs, and ± is "
        "half their range. A ratio is the median of the runs' ratios, so it need not be the "
        "quotient of the two figures. The thin lines in the charts are its range.", 80) + "\n"


def filled(page: Path, blocks: list[str]) -> str:
    prose = BLOCK.split(page.read_text())
    if len(prose) != len(blocks) + 1:
        raise Failure(f"{page} has {len(prose) - 1} places for figures, and needs {len(blocks)}")
    return prose[0] + "".join(f"{BEGIN}\n{block}\n{END}{after}"
                              for block, after in zip(blocks, prose[1:]))


def update(manual: Path, results: dict[str, Any]) -> None:
    """Writes nothing unless it can write everything."""
    files, drives = {}, []
    for name, (title, names) in CHARTS.items():
        cases = pick(results, names)
        bars = [charts.Bar(words, case["ratio"], case["ratio_range"])
                for words, case in cases.items()]
        files[manual / f"running/performance/{name}.svg"] = charts.chart(
            f"{title}, in a guest: not real hardware",
            "How many times better dm-xscale is than md. Left of 1, md wins.", bars)
        drives.append(f".. image:: performance/{name}.svg\n   :alt: The ratios of the table below"
                      f"\n\n{comparison(cases, 'work', 'dm-xscale', 'md')}")
    memory = report.table([{"array": title, "MiB": f"{case['ours']['median']:.0f}"}
                           for title, case in pick(results, MEMORY).items()])
    layouts = list(report.layout_rows(results))
    if not layouts:
        raise Failure("the manual needs the cost cases: publish a whole run")

    for page, blocks in {
        "running/performance.rst": [*drives, memory, method(results)],
        "running/choosing.rst": [report.table(layouts)],
        "running/check-disks.rst": [
            comparison(pick(results, CHECK), "mean time of a read", "with", "without")],
        "internals/layouts.rst": [
            comparison(pick(results, NATIVE), "work", "ours", "theirs")
            + f"\nMeasured on {results['host']['cpu']}, with {results['native']['xor']}.\n"],
    }.items():
        files[manual / page] = filled(manual / page, blocks)
    for path, text in files.items():
        path.write_text(text)
