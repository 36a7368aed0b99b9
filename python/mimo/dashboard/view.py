# SPDX-License-Identifier: GPL-3.0-or-later
"""The dashboard's widget."""

import time
import weakref
from typing import Any, Protocol

from PyQt5 import QtCore, QtWidgets

from .._arguments import Samples
from ..links import ImageLink, Link
from ..links.description import WidebandLink
from ..links.modes import CONSTELLATION_BITS
from .history import History
from .panels import Constellations, FlatChannel, Picture, TrendPlots, WidebandChannel
from .plot import INK, pyqtgraph
from .status import status

_WINDOW_SIZE = QtCore.QSize(1300, 700)
"""With its frame and a task bar, this fits a screen of 1366×768."""
_DRAWING_SHARE = 0.2
_SYMBOLS_PER_POINT = 16
"""So many show each point of a constellation as a cluster."""


class Source(Protocol):
    """What a view reads from the block that it shows."""

    link: Link
    sample_rate: float | None
    update_rate: float
    history: History

    def seconds(self) -> float: ...
    def take_stats(self) -> dict[str, Any] | None: ...
    def take_payload(self) -> bytes | None: ...
    def take_array(self, port: str) -> Samples | None: ...
    def take_symbols(self, count: int) -> Samples | None: ...


class View(QtWidgets.QWidget):
    """Two lines of status above three columns of plots, which a timer redraws."""

    def __init__(self, block: Source) -> None:
        super().__init__()
        self._block = weakref.ref(block)
        link = block.link
        self.constellations = Constellations(
            link.streams if isinstance(link, WidebandLink) else link.tx
        )
        self.picture = Picture() if isinstance(link, ImageLink) else None
        self.channel = (
            WidebandChannel(link)
            if isinstance(link, WidebandLink)
            else FlatChannel(link, *([] if self.picture is None else [self.picture]))
        )
        self.trends = TrendPlots()

        self.status = QtWidgets.QLabel("No frame has been detected yet.\n")
        self.status.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        self.status.setStyleSheet(f"background: white; color: {INK}; padding: 6px")
        # A long status must not widen the window.
        self.status.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        grid = QtWidgets.QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        grid.addWidget(self.status, 0, 0, 1, 3)
        for place, column in enumerate((self.constellations, self.channel, self.trends)):
            canvas = pyqtgraph.GraphicsView(background="white")
            canvas.setCentralItem(column)
            canvas.setMinimumSize(280, 420)
            canvas.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Ignored)
            grid.addWidget(canvas, 1, place)
            grid.setColumnStretch(place, 1)

        self._stats: dict[str, Any] | None = None
        self._heard = 0.0
        self._sized = False
        self._timer = QtCore.QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._tick)
        self._timer.start(0)
        self._rested = time.thread_time()

    def showEvent(self, event: Any) -> None:
        # Companion puts its widgets into a scroll area, whose window opens too small to show them.
        if not self._sized:
            self._sized = True
            parent, window = self.parentWidget(), self.window()
            if parent and isinstance(box := parent.layout(), QtWidgets.QBoxLayout):
                box.setStretchFactor(self, 1)
            if window and (screen := window.screen()):
                room = screen.availableSize()
                window.resize(window.size().expandedTo(_WINDOW_SIZE).boundedTo(room))

    def _tick(self) -> None:
        if (block := self._block()) is None:
            return
        # Qt paints after this returns, so the cost is that of the whole last round. Drawing holds
        # Python's lock, which the image link and estimators written in Python also need.
        before, self._rested = self._rested, time.thread_time()
        if self.isVisible():
            self.refresh()
        pause = max(1 / block.update_rate, min((self._rested - before) / _DRAWING_SHARE, 5))
        self._timer.start(round(1000 * pause))

    def refresh(self) -> None:
        """Draw what has arrived since the last call."""
        if (block := self._block()) is None:
            return
        now = block.seconds()
        if stats := block.take_stats():
            self._stats, self._heard = stats, now
        name = (self._stats or {}).get("constellation") or getattr(block.link, "constellation", "")
        points = 2 ** CONSTELLATION_BITS.get(str(name), 2)
        if (symbols := block.take_symbols(_SYMBOLS_PER_POINT * points)) is not None:
            self.constellations.draw(symbols)
        if (estimate := block.take_array("csi")) is not None:
            self.channel.draw(estimate, block.sample_rate)
        if self.picture is not None and (payload := block.take_payload()):
            self.picture.draw(payload)
        self.trends.draw(block.history.trends(now), block.history.span, now)
        if self._stats:
            self.status.setText(
                status(self._stats, block.history, block.sample_rate, now - self._heard)
            )
            self.status.setToolTip(self._stats.get("remedy", ""))
