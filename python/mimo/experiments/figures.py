# SPDX-License-Identifier: GPL-3.0-or-later
"""Curves with confidence intervals, saved as a PNG and a CSV, and claims checked against them."""

import csv
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._figures import save_figure
from .drawing import View, draw
from .engine import Result, Setting, Trial

Runner = Callable[[Trial, Sequence[Setting], int, int], list[Result]]
"""Takes a trial, its settings, and the numbers of trials for a quick and a full run."""


class Point(NamedTuple):
    x: float
    value: float
    low: float
    high: float
    trials: int
    """Zero for a value from theory."""

    @classmethod
    def measured(cls, x: float, result: Result, measure: str) -> "Point":
        tally = result.tallies[measure]
        return cls(x, tally.value, *tally.interval, tally.trials)

    @classmethod
    def signed(cls, x: float, result: Result, measure: str) -> "Point":
        """For a difference, whose interval must be free to reach below zero."""
        tally = result.tallies[measure]
        value, margin = tally.value, tally.margin
        return cls(x, value, value - margin, value + margin, tally.trials)


Curves = dict[str, list[Point]]


class Claim(NamedTuple):
    text: str
    measured: str
    holds: bool | None
    """None if a difference lies within its confidence interval."""

    @property
    def verdict(self) -> str:
        return {True: "holds", False: "**fails**", None: "no difference"}[self.holds]


def curves_of(results: Iterable[Result], x: str, quantity: str) -> Curves:
    """A curve for each measure named "`quantity`: curve", over the setting `x`."""
    curves: Curves = {}
    for result in results:
        for measure in result.tallies:
            kind, _, name = measure.partition(": ")
            if kind == quantity:
                curves.setdefault(name, []).append(
                    Point.measured(result.setting[x], result, measure)
                )
    return curves


def theory(values: Iterable[tuple[float, float]]) -> list[Point]:
    return [Point(x, value, value, value, 0) for x, value in values]


def excess_db(curve: list[Point], reference: list[Point]) -> float:
    """How far `curve` lies above `reference`, as the mean over the points where neither is zero."""
    ratios = [
        a.value / b.value for a, b in zip(curve, reference, strict=True) if a.value > 0 < b.value
    ]
    return float(np.mean(10 * np.log10(ratios))) if ratios else math.nan


def compared(curve: list[Point], reference: list[Point], name: str) -> str:
    """`excess_db` in words, such as "2.1 dB below P-HBKF"."""
    gap = excess_db(curve, reference)
    if math.isnan(gap):
        return f"too few errors to compare with {name}"
    if abs(gap) < 0.05:
        return f"level with {name}"
    return f"{abs(gap):.1f} dB {'below' if gap < 0 else 'above'} {name}"


def error_ratio(curve: list[Point], reference: list[Point], name: str) -> str:
    """How two error rates compare in words, by the sum of each over all points."""
    own, other = (sum(point.value for point in each) for each in (curve, reference))
    if not own or not other:
        return f"{'some' if own else 'no'} errors where {name} makes {'some' if other else 'none'}"
    fewer = "fewer" if own < other else "more"
    if (factor := max(own / other, other / own)) > 3:
        return f"{factor:.0f} times {fewer} errors than {name}"
    return f"{100 * abs(own / other - 1):.0f} % {fewer} errors than {name}"


def crossing(curve: list[Point], level: float) -> float:
    """The x at which a positive curve first passes `level`, or NaN."""
    for a, b in itertools.pairwise(curve):
        if min(a.value, b.value) > 0 > (a.value - level) * (b.value - level):
            return a.x + (b.x - a.x) * math.log(level / a.value) / math.log(b.value / a.value)
    return math.nan


def _write_table(path: Path, columns: list[str], rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow([*columns, "low", "high", "trials"])
        table.writerows(rows)


@dataclass(frozen=True)
class Figure:
    """The table holds all the curves. The picture shows those in `views`, under the `finding`."""

    name: str
    title: str
    y_label: str
    curves: Curves
    x_label: str = "SNR (dB)"
    logarithmic: bool = True
    finding: str = ""
    views: Sequence[View] = ()

    def save(self, folder: Path, prefix: str) -> None:
        rows = ([name, *point] for name, curve in self.curves.items() for point in curve)
        _write_table(
            folder / f"{prefix}_{self.name}.csv", ["curve", self.x_label, self.y_label], rows
        )
        self.draw(folder / f"{prefix}_{self.name}.png")

    def draw(self, path: Path) -> None:
        ours = [name for name in self.curves if name.startswith("default")][:2]
        everything = View(ours=ours, others=[name for name in self.curves if name not in ours])
        titles, labels = (self.finding, self.title), (self.x_label, self.y_label)
        draw(path, self.curves, self.views or [everything], titles, labels, self.logarithmic)


@dataclass(frozen=True)
class Panels:
    """Differences as bars with their confidence intervals, in a panel for each factor."""

    name: str
    title: str
    y_label: str
    panels: dict[str, dict[str, Point]]

    def save(self, folder: Path, prefix: str) -> None:
        import matplotlib.figure  # slow, and every command loads this module

        rows = (
            [factor, " ".join(label.split()), *point[1:]]
            for factor, bars in self.panels.items()
            for label, point in bars.items()
        )
        _write_table(folder / f"{prefix}_{self.name}.csv", ["factor", "value", self.y_label], rows)
        figure = matplotlib.figure.Figure(figsize=(12, 4), layout="constrained")
        row = figure.subplots(1, len(self.panels), sharey=True)
        for axes, (factor, bars) in zip(row, self.panels.items(), strict=True):
            _, value, low, high, _ = np.array(list(bars.values())).T
            colours = np.where(low > 0, "tab:green", np.where(high < 0, "tab:red", "darkgrey"))
            spread = np.where(np.isfinite(high), high - value, 0)  # one trial gives no interval
            axes.bar(list(bars), value, color=colours, yerr=spread, capsize=4)
            axes.axhline(0, color="black", linewidth=0.8)
            axes.set(xlabel=factor)
            axes.tick_params(axis="x", labelsize="small")
            axes.grid(axis="y", alpha=0.3)
        row[0].set(ylabel=self.y_label)
        figure.suptitle(
            f"{self.title}\nGreen is a lead, red a loss and grey no difference, "
            "with paired 95 % confidence intervals"
        )
        save_figure(figure, folder / f"{prefix}_{self.name}.png", dpi=90)


Report = tuple[Sequence[Figure | Panels], list[Claim]]
