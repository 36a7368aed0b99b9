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
    name: str
    title: str
    y_label: str
    curves: Curves
    x_label: str = "SNR (dB)"
    logarithmic: bool = True

    def save(self, folder: Path, prefix: str) -> None:
        rows = ([name, *point] for name, curve in self.curves.items() for point in curve)
        _write_table(
            folder / f"{prefix}_{self.name}.csv", ["curve", self.x_label, self.y_label], rows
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


@dataclass(frozen=True)
class Panels:
    """Differences as bars with their confidence intervals, in a panel for each factor."""

    name: str
    title: str
    y_label: str
    panels: dict[str, dict[str, Point]]

    def save(self, folder: Path, prefix: str) -> None:
        import matplotlib.figure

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
            axes.bar(list(bars), value, color=colours, yerr=high - value, capsize=4)
            axes.axhline(0, color="black", linewidth=0.8)
            axes.set(xlabel=factor)
            axes.tick_params(axis="x", labelsize="small")
            axes.grid(axis="y", alpha=0.3)
        row[0].set(ylabel=self.y_label)
        figure.suptitle(
            f"{self.title}\nGreen is a lead, red a loss and grey no difference, "
            "with paired 95 % confidence intervals"
        )
        figure.savefig(folder / f"{prefix}_{self.name}.png", dpi=90)


Report = tuple[Sequence[Figure | Panels], list[Claim]]
