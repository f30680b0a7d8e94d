# SPDX-License-Identifier: GPL-2.0
"""A bar chart of a group's ratios, as SVG."""

from html import escape

LABELS, PLOT, MARGIN = 400, 400, 60
TOP, ROW, BOTTOM = 56, 20, 30
AHEAD, BEHIND, INK, GRID = "#4c8fc9", "#e08a3c", "#222", "#ddd"


def label(x, y, words, anchor="start", weight="normal"):
    return (f'<text x="{x:.1f}" y="{y}" text-anchor="{anchor}" font-weight="{weight}">'
            f"{escape(words)}</text>")


def line(x1, y1, x2, y2, colour=INK, width=1):
    return (f'<path d="M{x1:.1f} {y1}L{x2:.1f} {y2}" stroke="{colour}" '
            f'stroke-width="{width}"/>')


def chart(title, cases):
    cases = [case for case in cases if "ratio" in case]
    most = max(1, *(max(*case["ratio_range"], case["goal"] or 0) for case in cases))
    step = next(digit * 10 ** power for power in range(-1, 9) for digit in (1, 2, 5)
                if digit * 10 ** power * 8 >= most)
    ticks = [nr * step for nr in range(int(most / step) + 2)]
    foot = TOP + ROW * len(cases)

    def place(ratio):
        return LABELS + ratio / ticks[-1] * PLOT

    parts = [label(10, 20, title, weight="bold"),
             label(10, 38, "Bars: the median ratio, where above 1 is better. "
                           "Thin lines: its spread. Thick marks: the goal.")]
    for tick in ticks:
        parts += [line(place(tick), TOP, place(tick), foot, GRID),
                  label(place(tick), foot + 16, f"{tick:g}", "middle")]
    for nr, case in enumerate(cases):
        y, (low, high) = TOP + ROW * nr + ROW // 2, case["ratio_range"]
        parts += [label(LABELS - 8, y + 4, f"{case['name']} / {case['rival']['name']}", "end"),
                  (f'<rect x="{LABELS}" y="{y - 6}" width="{place(case["ratio"]) - LABELS:.1f}" '
                   f'height="12" fill="{AHEAD if case["ratio"] >= 1 else BEHIND}"/>'),
                  line(place(low), y, place(high), y),
                  label(LABELS + PLOT + MARGIN - 10, y + 4, f"{case['ratio']:.2f}", "end")]
        if case["goal"]:
            parts.append(line(place(case["goal"]), y - 8, place(case["goal"]), y + 8, width=3))
    parts.append(line(place(1), TOP, place(1), foot))
    return "\n".join([
        "<!-- SPDX-License-Identifier: GPL-2.0 -->",
        (f'<svg xmlns="http://www.w3.org/2000/svg" width="{LABELS + PLOT + MARGIN}" '
         f'height="{foot + BOTTOM}" font-family="sans-serif" font-size="12" fill="{INK}">'),
        '<rect width="100%" height="100%" fill="white"/>', *parts, "</svg>\n"])


def write_all(groups, folder):
    for title, cases in groups.items():
        if any("ratio" in case for case in cases):
            (folder / f"{cases[0]['chart']}.svg").write_text(chart(title, cases))
