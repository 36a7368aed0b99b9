# SPDX-License-Identifier: GPL-3.0-or-later
"""How a figure's curves are drawn, so that the eye finds gr-mimo's first."""

import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._figures import save_figure


class View(NamedTuple):
    """One panel of a figure: the names of the curves that it shows, by their role."""

    title: str = ""
    ours: Sequence[str] = ()
    paper: Sequence[str] = ()
    rivals: Sequence[str] = ()
    limits: Sequence[str] = ()
    """Bounds, theory, and receivers that are told the true channel."""
    others: Sequence[str] = ()
    """Curves of equal rank, as in a sweep."""


# Colours of Okabe and Ito's palette, which readers with colour blindness can tell apart.
_STYLES: dict[str, dict[str, Sequence[Any]]] = {
    "ours": {
        "color": ["#D55E00", "#E69F00"],
        "marker": "oD",
        "linewidth": [3.2, 2.2],
        "ms": [7, 5],
    },
    "paper": {
        "color": ["#0072B2", "#56B4E9", "#A6CEE3"],
        "marker": "s^v",
        "linewidth": [1.5],
        "ms": [8, 5, 5],
        "mfc": ["none"],
    },
    "rivals": {"color": ["#707070", "#A8A8A8"], "marker": "v^", "linewidth": [1.2]},
    "limits": {"color": ["black"], "linestyle": ["--", ":"], "linewidth": [1.2]},
    # Open markers of several shapes show curves that coincide.
    "others": {
        "color": ["#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#707070"],
        "marker": "osD^vP<>X",
        "linestyle": ["-"] * 7 + ["--"] * 7 + [":"] * 7,
        "ms": [7],
        "mfc": ["none"],
    },
}
_LAYERS = {"ours": 4, "limits": 5}


def draw(
    path: Path,
    curves: Mapping[str, Sequence[Sequence[float]]],
    views: Sequence[View],
    titles: tuple[str, str],
    labels: tuple[str, str],
    logarithmic: bool,
) -> None:
    """`titles` are the finding and the setting, and `labels` name the x and y axes."""
    import matplotlib.figure  # slow, and every command loads this module

    figure = matplotlib.figure.Figure(figsize=(10, 5.8), layout="constrained")
    row = figure.subplots(1, len(views), sharey=True, squeeze=False)[0]
    shown = [
        point for view in views for role in view[1:] for name in role for point in curves[name]
    ]
    floor = _scale_logarithmically(row[0], [point[1] for point in shown]) if logarithmic else None
    for axes, view in zip(row, views, strict=True):
        for role, styles in _STYLES.items():
            for index, name in enumerate(getattr(view, role)):
                style = {key: values[index % len(values)] for key, values in styles.items()}
                style = {"ms": 4, "zorder": _LAYERS.get(role, 3) - index / 100} | style
                label = name.removeprefix(f"{view.title}: ")
                label = re.sub("^default", "gr-mimo", label) if role == "ours" else label
                _draw_curve(axes, label, curves[name], floor, style)
        _label(axes, view, sorted({point[0] for point in shown}))
        axes.set(xlabel=labels[0])
    row[0].set(ylabel=labels[1])
    finding, setting = titles
    figure.suptitle(textwrap.fill(finding or setting, 76), fontsize="x-large", fontweight="bold")
    trials = sorted({int(point[4]) for point in shown} - {0}) or [0]
    count = " to ".join(f"{each:,}" for each in sorted({trials[0], trials[-1]}))
    count += " trial" if count == "1" else " trials"
    note = f"\nEach point has {count}, and bars are 95 % confidence intervals."
    figure.supxlabel(
        f"{setting}.{note}" if finding else note.strip(), fontsize="small", color="#505050"
    )
    save_figure(figure, path)


def _scale_logarithmically(axes: Any, values: Sequence[float]) -> float:
    """Returns the height of a row below the scale, for the points at which no error was seen."""
    positive = [value for value in values if value > 0] or [1.0]
    low, high = min(positive) / 1.6, max(positive) * 1.6
    floor = low / (high / low) ** 0.1
    steps = (1,) if high / low > 300 else (1, 2, 5)
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)))
    ticks = {
        step * 10.0**power: f"${f'{step} × ' * (step > 1)}10^{{{power}}}$"
        for power in powers
        for step in steps
        if low <= step * 10.0**power <= high
    }
    axes.set(yscale="log", ylim=(low, high))
    if 0 in values:
        ticks[floor] = "none seen"
        axes.set(ylim=(floor * (floor / low) ** 0.4, high))
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.minorticks_off()
    return floor


def _draw_curve(
    axes: Any,
    name: str,
    curve: Sequence[Sequence[float]],
    floor: float | None,
    style: dict[str, Any],
) -> None:
    x, value, low, high, trials = np.array(curve).T
    seen = np.isfinite(value) & (value > 0 if floor else True)
    axes.plot(x, np.where(seen, value, np.nan), label=name, **style)
    if floor:
        marks = {"marker": style.get("marker", "o"), "ec": style["color"], "fc": "none"}
        axes.scatter(x[value == 0], np.full(np.sum(value == 0), floor), style["ms"] ** 2, **marks)
        low = np.maximum(low, floor)
    bars = seen & np.isfinite(high) & (trials > 0)
    thin = {"color": style["color"], "linewidth": 0.9, "zorder": style["zorder"]}
    axes.vlines(x[bars], low[bars], high[bars], **thin)
    axes.scatter(np.tile(x[bars], 2), np.r_[low[bars], high[bars]], 50, marker="_", **thin)


def _is_geometric(xs: Sequence[float]) -> bool:
    """Whether a logarithmic scale spreads these rising values more evenly than a linear one."""
    values = [x for x in xs if x]
    if len(values) < 3 or xs[0] < 0 or values[-1] < 10 * values[0]:
        return False
    linear, logarithmic = (np.diff(each).max() / np.ptp(each) for each in (values, np.log(values)))
    return bool(logarithmic < linear)


def _number(value: float) -> str:
    if not value or 0.01 <= abs(value) < 1e6:
        return f"{value:g}"
    digits, power = f"{value:.2e}".split("e")
    return f"${f'{float(digits):g} × ' * (float(digits) != 1)}10^{{{int(power)}}}$"


def _label(axes: Any, view: View, xs: Sequence[float]) -> None:
    axes.set(title=view.title)
    if _is_geometric(xs):
        if xs[0]:
            axes.set_xscale("log")
        else:
            axes.set_xscale("symlog", linthresh=xs[1], linscale=0.4)
        axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    if len(xs) <= 10:
        axes.set_xticks(xs, [_number(x) for x in xs])
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    if view.title:
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.14), "ncol": 2}
    else:
        place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
    small = view.title or len(view.others) > 12
    legend = axes.legend(frameon=False, fontsize="small" if small else "medium", **place)
    for text in legend.get_texts()[: len(view.ours)]:
        text.set_fontweight("bold")
