# SPDX-License-Identifier: GPL-2.0
"""Turns samples into medians, ratios and tables."""

import textwrap
from statistics import median

from machines import MODELLED, RAM

NATIVE = "Codes and lookups, timed natively"


def number(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}".rstrip(".")


def cpu_cost(side):
    """The emulator's CPU seconds for each MiB of work."""
    costs = [sample["host_cpu_seconds"] / sample["work"] for sample in side["samples"]
             if sample.get("work") and "host_cpu_seconds" in sample]
    return median(costs) if costs else None


def summarize_case(case):
    sides = [case[side] for side in ("ours", "rival") if side in case]
    if not all(side["samples"] for side in sides):
        return
    values = [[sample["value"] for sample in side["samples"]] for side in sides]
    for side, series in zip(sides, values):
        side.update(median=median(series), least=min(series), most=max(series))
        if case["unit"] == "MiB/s" and "passes" in side["samples"][0]:
            side["passes"] = median(sample["passes"] for sample in side["samples"])
    if "rival" in case:
        over, under = reversed(values) if case["less_is_better"] else values
        ratios = [a / b for a, b in zip(over, under)]
        case.update(ratio=median(ratios), ratio_range=[min(ratios), max(ratios)])
        if case["disks"] == RAM and cpu_cost(case["ours"]):
            case["cpu_ratio"] = cpu_cost(case["rival"]) / cpu_cost(case["ours"])
    timed = [sample for side in sides for sample in side["samples"] if "host_cpu_seconds" in sample]
    if timed and case["disks"] in MODELLED:
        case["host_load"] = max(sample["host_cpu_seconds"] / sample["seconds"] for sample in timed)
    if case["goal"]:
        case["met"] = (case["ratio"] >= case["goal"] if "rival" in case
                       else case["ours"]["median"] <= case["goal"])


def summarize(results):
    by_name = {case["name"]: case for case in results["cases"]}
    for case in by_name.values():
        summarize_case(case)
    for case in by_name.values():
        if case["given"] and "met" in case:
            case["met"] &= by_name[case["given"]].get("met", False)


def native_case(row):
    return {"name": row["name"], "group": NATIVE, "chart": "native", "unit": row["unit"],
            "ours": {"median": row["ours"]},
            "rival": {"median": row["theirs"], "name": row["rival"]},
            "ratio": row["ratio"], "ratio_range": row["quartiles"], "goal": row.get("goal"),
            "met": row.get("met")}


def groups(results):
    """The cases, under their groups' titles."""
    found = {}
    native = [native_case(row) for row in results.get("native", {}).get("results", [])]
    for case in results["cases"] + native:
        found.setdefault(case["group"], []).append(case)
    return found


def figure(side):
    if "median" not in side:
        return ""
    if len(side.get("samples", ())) < 2:
        return number(side["median"])
    spread = (side["most"] - side["least"]) / 2 / side["median"]
    return f"{number(side['median'])} ±{spread:.0%}"


def row_of(case):
    rival, goal = case.get("rival", {}), case["goal"]
    row = {"case": case["name"], "unit": case["unit"], "ours": figure(case["ours"]),
           "against": rival.get("name", ""), "theirs": figure(rival),
           "runs": str(len(case["ours"].get("samples", ())) or ""),
           "ratio": "", "range": "", "by CPU": "", "passes": "", "load": "",
           "goal": "", "verdict": ""}
    if "ratio" in case:
        row["ratio"] = f"{case['ratio']:.2f}"
        if len(set(case["ratio_range"])) > 1:
            row["range"] = "{:.2f}-{:.2f}".format(*case["ratio_range"])
    if "cpu_ratio" in case:
        row["by CPU"] = f"{case['cpu_ratio']:.2f}"
    row["passes"] = "/".join(f"{side['passes']:.2f}" for side in (case["ours"], rival)
                             if "passes" in side)
    if "host_load" in case:
        row["load"] = f"{case['host_load']:.1f}"
    if goal:
        row["goal"] = f"{goal:.3g}" if rival else f"at most {goal}"
    if "error" in case:
        row["verdict"] = "failed"
    elif "skipped" in case:
        row["verdict"] = case["skipped"]
    elif not row["ours"]:
        row["verdict"] = "not run"
    elif goal:
        row["verdict"] = "met" if case["met"] else "missed"
    elif case.get("ratio", 1) < 1:
        row["verdict"] = "behind"
    return row


def table(rows):
    """A reStructuredText table, without the columns that are empty."""
    widths = {key: max(len(key), *(len(row[key]) for row in rows))
              for key in rows[0] if any(row[key] for row in rows)}
    rule = {key: "=" * width for key, width in widths.items()}
    lines = [rule, {key: key for key in widths}, rule, *rows, rule]
    return "".join(" ".join(line[key].ljust(width) for key, width in widths.items()).rstrip() + "\n"
                   for line in lines)


def layout_rows(results):
    """For choosing a layout: its growth's cost beside its writes afterwards."""
    by_name = {case["name"]: case for case in results["cases"]}
    for name in by_name:
        if not name.startswith("cost-"):
            continue
        _, layout, scheme = name.split("-")
        columns = {"traffic": name, "long writes, MiB/s": f"grown-{layout}-{scheme}-write",
                   "4 KiB writes, IOPS": f"grown-{layout}-{scheme}-random-write"}
        yield {"layout": layout, "scheme": scheme, "disks": "{} to {}".format(
            *by_name[name]["members"])} | {
            title: figure(by_name[case]["ours"]) if case in by_name else ""
            for title, case in columns.items()}


def machine(results: dict) -> str:
    settings, system, host = results["settings"], results.get("system"), results["host"]
    text = f"Measured on {results['date']} at commit {results['commit']}, on {host['cpu']}."
    if system:
        if settings["disks"]:
            text += f" Linux {system['kernel']} ran on {len(settings['disks'])} real disks."
        else:
            # /dev/kvm may be there and not work, so go by what the guest saw.
            kind = "emulated" if "TCG" in system["cpu"] else "virtual"
            text += (f" Linux {system['kernel']} ran on {system['cpus']}"
                     f" {kind} CPUs. The modelled disks moved"
                     f" {settings['rate']} MiB/s, and a seek took {settings['seek']:g} ms.")
        text += (f" Most disks held {settings['member'] // 2} to {settings['member'] * 2} MiB,"
                 f" chunks were {settings['chunk']} KiB,"
                 f" and timed loads lasted {settings['seconds']:g} s.")
    return text


def conditions(results):
    text = f"{machine(results)} The host's load average was {results['host']['load']:.1f}."
    if "native" in results:
        text += f" The native cases used the {results['native']['xor']} XOR."
    return textwrap.fill(text, 80) + "\n"


def text(results):
    errors = [f"{case['name']}: {case['error']}\n" for case in results["cases"] if "error" in case]
    tables = [f"{title}\n{table([row_of(case) for case in members])}"
              for title, members in groups(results).items()]
    if rows := list(layout_rows(results)):
        tables.append(f"Layouts and schemes side by side\n{table(rows)}")
    return "\n".join([*tables, conditions(results) + "".join(errors)])
