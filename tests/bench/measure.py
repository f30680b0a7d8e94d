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
from system import Failure, Skip, command, cpu_model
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
    """Returns what kept the trial from its figures, if anything did."""
    try:
        trial.spec.procedure(trial)
    except Skip as reason:
        return {"skipped": str(reason)}
    except (Failure, OSError) as reason:
        return {"error": str(reason)}
    finally:
        trial.array.stop()
        trial.machine.release()
    return {}


def new_record(group, case):
    record = {"name": case.name, "group": group.title, "chart": group.name, "unit": case.unit,
              "less_is_better": case.unit in cases.LESS_IS_BETTER, "disks": case.ours.disks,
              "members": case.ours.history, "goal": case.goal, "given": case.given,
              "ours": {"array": cases.describe(case.ours), "samples": []}}
    if case.rival:
        record["rival"] = {"array": cases.describe(case.rival), "name": cases.rival_name(case),
                           "samples": []}
    return record


class Contest:
    """The trials of one group, and the records of its cases."""

    def __init__(self, machine, group):
        self.machine, self.group = machine, group
        self.records = {case.name: new_record(group, case) for case in group.cases}
        self.needs, self.latest = schedule(group), {}
        self.seconds = []

    def run_trial(self, spec, nr):
        uses = self.needs[spec]
        trial = Trial(self.machine, spec, {case.figure for case, _ in uses}, nr,
                      self.latest.get(uses[0][0].rival, {}))
        trouble = attempt(trial)
        self.latest[spec] = trial.samples
        for case, side in uses:
            self.records[case.name].update(trouble)
            if not trouble:
                self.records[case.name][side]["samples"].append(trial.samples[case.figure])
        if trouble:
            del self.needs[spec]
        return trouble or {figure: f"{trial.samples[figure]['value']:.5g}"
                           for figure in sorted(trial.wanted)}

    def run(self, nr):
        first = time.monotonic()
        for spec in list(reversed(self.needs) if nr % 2 else self.needs):
            began = time.monotonic()
            said = self.run_trial(spec, nr)
            print(f"# {self.group.name} {nr + 1}: {cases.describe(spec)}, {spec.disks}"
                  f" ({time.monotonic() - began:.1f} s):",
                  ", ".join(f"{key} {value}" for key, value in said.items()), flush=True)
        self.seconds.append(round(time.monotonic() - first))


def measure(machine, results, path):
    """Every group has its first run.  A later one starts only if it will end in time."""
    settings = machine.settings
    deadline = time.monotonic() + 60 * (settings["minutes"] or float("inf"))
    contests = [Contest(machine, group)
                for group in cases.select(settings["pattern"], bool(settings["disks"]))]
    results["system"] = {"kernel": os.uname().release, "cpus": os.cpu_count(), "cpu": cpu_model()}
    results["cases"] = [record for contest in contests for record in contest.records.values()]
    results["seconds"] = {contest.group.name: contest.seconds for contest in contests}
    command("modprobe", "raid456")
    for nr in range(settings["runs"]):
        for contest in contests:
            if nr and (contest.group.once or time.monotonic() + max(contest.seconds) > deadline):
                continue
            contest.run(nr)
            path.with_suffix(".new").write_text(json.dumps(results))
            path.with_suffix(".new").replace(path)


def main():
    path = Path(sys.argv[1]) / "results.json"
    results = json.loads(path.read_text())
    measure(Guest(results["settings"]), results, path)


if __name__ == "__main__":
    main()
