# SPDX-License-Identifier: GPL-3.0-or-later
"""A plot in the dashboard's style."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

# pyqtgraph takes the binding that is already loaded, and GNU Radio's is PyQt5.
from PyQt5 import QtGui

# isort: split
import pyqtgraph as pyqtgraph

INK = "#222222"
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#888888")
"""The palette of Okabe and Ito, which colour-blind readers can tell apart, with grey for yellow."""


class Axis(pyqtgraph.AxisItem):
    """An axis on which every tick has a number."""

    def __init__(self, side: str, label: str) -> None:
        super().__init__(side, pen=INK, textPen=INK)
        font = QtGui.QFont()
        font.setPointSize(8)
        self.setStyle(tickFont=font)
        self.enableAutoSIPrefix(False)
        self.setLabel(label or None, **{"font-size": "9pt"})

    def boundingRect(self) -> Any:
        # A number that overhangs this rectangle, as those at the ends do, is not drawn.
        return super().boundingRect().adjusted(-12, -8, 12, 8)

    def tickSpacing(self, low: float, high: float, pixels: float) -> list[tuple[float, float]]:
        apart = 20 if self.orientation == "left" else 40
        least = (high - low) * apart / max(pixels, apart) or 1
        decade = 10.0 ** math.floor(math.log10(least))
        return [(next(step * decade for step in (1, 2, 5, 10, 20) if step * decade >= least), 0)]


class Plot(pyqtgraph.PlotItem):
    """A titled plot with one curve for each of `names`, which the title lists in their colours."""

    def __init__(self, title: str, x: str, y: str, names: Sequence[str] = ()) -> None:
        super().__init__(
            enableMenu=False, axisItems={"bottom": Axis("bottom", x), "left": Axis("left", y)}
        )
        key = "".join(
            f' &nbsp;<span style="color:{colour}">{name}</span>'
            for name, colour in zip(names, COLOURS, strict=False)
        )
        self.setTitle(f"<b>{title}</b>{key}", color=INK, size="9pt")
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.disableAutoRange()
        self.showGrid(True, True, 0.12)
        self.getAxis("left").setWidth(52 if y else 24)
        self.lines: list[Any] = [
            pyqtgraph.PlotCurveItem(pen=colour, connect="finite", antialias=True)
            for colour in COLOURS[: len(names) or 1]
        ]
        for line in self.lines:
            self.addItem(line)
        self._top = math.nan

    def draw(self, x: ArrayLike, curves: ArrayLike) -> None:
        """`curves` is [curve, x]."""
        for line, y in zip(self.lines, np.asarray(curves), strict=True):
            line.setData(np.asarray(x), y)

    def label(self, side: str, text: str) -> None:
        if self.getAxis(side).labelText != text:
            self.getAxis(side).setLabel(text)
            self.getAxis(side).resizeEvent()  # centres the new text

    def cover_db(self, peak: float, depth: float) -> float:
        """Show `depth` dB below a ceiling that moves only when the `peak` has moved far."""
        if not self._top - 15 < peak <= self._top:
            self._top = 5 * math.ceil(peak / 5) + 5
            self.setYRange(self._top - depth, self._top, padding=0)
        return self._top - depth


def prefixed(largest: float, unit: str) -> tuple[float, str]:
    """The factor and the unit, such as kHz, in which values up to `largest` read best."""
    factor, prefix = pyqtgraph.siScale(largest)
    return factor, prefix + unit
