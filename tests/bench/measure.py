# SPDX-License-Identifier: GPL-2.0
"""Runs the trials that the chosen cases need, in turns, and records their samples.

usage: measure.py FOLDER, in a guest, where FOLDER has the settings in results.json
"""

import json
import os
import sys
import time
from pathlib import Path

import cases
from machines import Guest
from system import Failure, Skip, command, rows_of
from trials import Trial


def schedule(group):
    """Each trial that the group needs, with its cases.  Rivals come first."""
    needs = {}
    for case in group.cases:
        for side in ("rival", "ours"):
            if spec := getattr(case, side):
                needs.setdefault(spec, []).append((case, side))
    return needs


def attempt(trial):
    try:
        trial.spec.procedure(trial)
    finally:
        trial.array.stop()
        trial.machine.release()


def new_record(group, case):
    record = {"name": case.name, "group": group.title, "chart": group.name, "unit": case.unit,
              "less_is_better": case.unit in cases.LESS_IS_BETTER, "disks": case.ours.disks,
              "members": case.ours.history, "goal": case.goal, "given": case.given,
              "ours": {"array": cases.describe(case.ours), "samples": []}}
    if case.rival:
        record["rival"] = {"array": cases.describe(case.rival), "name": cases.rival_name(case),
                           "samples": []}
    return record


def run_group(machine, group, records, save):
    needs, latest = schedule(group), {}
    for nr in range(1 if group.once else machine.settings["runs"]):
        for spec in list(reversed(needs) if nr % 2 else needs):
            uses, began = needs[spec], time.monotonic()
            trial = Trial(machine, spec, {case.figure for case, _ in uses}, nr,
                          latest.get(uses[0][0].rival, {}))
            trouble = {}
            try:
                attempt(trial)
            except Skip as reason:
                trouble = {"skipped": str(reason)}
            except (Failure, OSError) as reason:
                trouble = {"error": str(reason)}
            if trouble:
                del needs[spec]
            latest[spec] = trial.samples
            for case, side in uses:
                records[case.name].update(trouble)
                if not trouble:
                    records[case.name][side]["samples"].append(trial.samples[case.figure])
            save()
            said = trouble or {figure: f"{trial.samples[figure]['value']:.5g}"
                               for figure in sorted(trial.wanted)}
            print(f"# {group.name} {nr + 1}: {cases.describe(spec)}, {spec.disks}"
                  f" ({time.monotonic() - began:.1f} s):",
                  ", ".join(f"{key} {value}" for key, value in said.items()), flush=True)


def measure(machine, results, path):
    def save():
        path.with_suffix(".new").write_text(json.dumps(results))
        path.with_suffix(".new").replace(path)

    settings = machine.settings
    cpu = next((row[3:] for row in rows_of("/proc/cpuinfo") if row[:2] == ["model", "name"]), [])
    results["system"] = {"kernel": os.uname().release, "cpus": os.cpu_count(), "cpu": " ".join(cpu)}
    command("modprobe", "raid456")
    for group in cases.select(settings["pattern"], bool(settings["disks"])):
        began = time.monotonic()
        records = {case.name: new_record(group, case) for case in group.cases}
        results["cases"] += records.values()
        run_group(machine, group, records, save)
        results["seconds"][group.name] = round(time.monotonic() - began)
        save()


def main():
    path = Path(sys.argv[1]) / "results.json"
    results = json.loads(path.read_text())
    measure(Guest(results["settings"]), results, path)


if __name__ == "__main__":
    main()
