# SPDX-License-Identifier: GPL-2.0
"""Bar charts of ratios, as SVG."""

from html import escape
from math import ceil, floor, log2
from typing import NamedTuple

LABELS, PLOT, MARGIN = 360, 360, 60
TOP, ROW, BOTTOM = 56, 20, 30
AHEAD, BEHIND, INK, GRID = "#4c8fc9", "#e08a3c", "#222", "#ddd"


class Bar(NamedTuple):
    name: str
    ratio: float
    spread: list[float]
    goal: float | None = None


def label(x, y, words, anchor="start", weight="normal"):
    return (f'<text x="{x:.1f}" y="{y}" text-anchor="{anchor}" font-weight="{weight}">'
            f"{escape(words)}</text>")


def line(x1, y1, x2, y2, colour=INK, width=1):
    return (f'<path d="M{x1:.1f} {y1}L{x2:.1f} {y2}" stroke="{colour}" '
            f'stroke-width="{width}"/>')


def chart(title: str, legend: str, bars: list[Bar]) -> str:
    """The scale is logarithmic, so that half as fast looks as bad as twice as fast looks good."""
    powers = [log2(ratio) for bar in bars for ratio in (*bar.spread, bar.goal or 1)]
    first, last = min(-1, floor(min(powers))), max(1, ceil(max(powers)))
    foot = TOP + ROW * len(bars)

    def place(ratio: float) -> float:
        return LABELS + (log2(ratio) - first) / (last - first) * PLOT

    parts = [label(10, 20, title, weight="bold"), label(10, 38, legend)]
    for tick in (2 ** power for power in range(first, last + 1)):
        parts += [line(place(tick), TOP, place(tick), foot, GRID),
                  label(place(tick), foot + 16, f"{tick:g}", "middle")]
    for nr, bar in enumerate(bars):
        y, (low, high) = TOP + ROW * nr + ROW // 2, bar.spread
        parts += [label(LABELS - 8, y + 4, bar.name, "end"),
                  line(place(1), y, place(bar.ratio), y, AHEAD if bar.ratio >= 1 else BEHIND, 12),
                  line(place(low), y, place(high), y),
                  label(LABELS + PLOT + MARGIN - 10, y + 4, f"{bar.ratio:.2f}", "end")]
        if bar.goal:
            parts.append(line(place(bar.goal), y - 8, place(bar.goal), y + 8, width=3))
    parts.append(line(place(1), TOP, place(1), foot))
    return "\n".join([
        "<!-- SPDX-License-Identifier: GPL-2.0 -->",
        (f'<svg xmlns="http://www.w3.org/2000/svg" width="{LABELS + PLOT + MARGIN}" '
         f'height="{foot + BOTTOM}" font-family="sans-serif" font-size="12" fill="{INK}">'),
        '<rect width="100%" height="100%" fill="white"/>', *parts, "</svg>\n"])


def write_all(groups, folder):
    legend = ("Bars: the median ratio, where above 1 is better. "
              "Thin lines: its spread. Thick marks: the goal.")
    for title, cases in groups.items():
        bars = [Bar(f"{case['name']} / {case['rival']['name']}", case["ratio"],
                    case["ratio_range"], case["goal"]) for case in cases if "ratio" in case]
        if bars:
            (folder / f"{cases[0]['chart']}.svg").write_text(chart(title, legend, bars))
