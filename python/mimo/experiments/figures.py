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


Curves = dict[str, list[Point]]


class Claim(NamedTuple):
    text: str
    measured: str
    holds: bool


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


def crossing(curve: list[Point], level: float) -> float:
    """The x at which a positive curve first passes `level`, or NaN."""
    for a, b in itertools.pairwise(curve):
        if min(a.value, b.value) > 0 > (a.value - level) * (b.value - level):
            return a.x + (b.x - a.x) * math.log(level / a.value) / math.log(b.value / a.value)
    return math.nan


@dataclass(frozen=True)
class Figure:
    name: str
    title: str
    y_label: str
    curves: Curves
    x_label: str = "SNR (dB)"
    logarithmic: bool = True

    def save(self, folder: Path, prefix: str) -> None:
        with (folder / f"{prefix}_{self.name}.csv").open("w", newline="", encoding="utf-8") as file:
            table = csv.writer(file)
            table.writerow(["curve", self.x_label, self.y_label, "low", "high", "trials"])
            table.writerows(
                [name, *point] for name, curve in self.curves.items() for point in curve
            )
        self.draw(folder / f"{prefix}_{self.name}.png")

    def draw(self, path: Path) -> None:
        import matplotlib.figure  # slow, and every command loads this module

        figure = matplotlib.figure.Figure(figsize=(10, 5.2), layout="constrained")
        axes = figure.subplots()
        shown = []
        for index, (name, curve) in enumerate(self.curves.items()):
            x, value, low, high, trials = np.array(curve).T
            value = np.where((value > 0) | (not self.logarithmic), value, np.nan)
            shown.extend(value[np.isfinite(value)])
            style = "osD^vP<>X*"[index % 10] + "-" if trials.any() else "--"
            colour = matplotlib.colormaps["tab20"]((2 * index + index // 10) % 20)
            axes.plot(
                x,
                value,
                style,
                color=colour,
                label=name,
                markersize=4,
                linewidth=2.4 if "default" in name else 1.1,
            )
            axes.fill_between(
                x, low, high, np.isfinite(value), color=colour, alpha=0.12, linewidth=0
            )
        if self.logarithmic and shown:
            axes.set(yscale="log", ylim=(min(shown) / 2, max(shown) * 2))
        axes.set(title=self.title, xlabel=self.x_label, ylabel=self.y_label)
        axes.grid(alpha=0.3)
        axes.legend(
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
            fontsize="small",
            title="shaded: 95 % confidence",
            title_fontsize="small",
        )
        figure.savefig(path, dpi=100)


Report = tuple[list[Figure], list[Claim]]
