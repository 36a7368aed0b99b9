# SPDX-License-Identifier: GPL-3.0-or-later
"""Measuring a link with packets that both ends know."""

from .meter import Meter
from .packets import FRAMES_PER_MODE, KnownSource, known_packet
from .readings import COLUMNS, Row, delay_spread

__all__ = [
    "COLUMNS",
    "FRAMES_PER_MODE",
    "KnownSource",
    "Meter",
    "Row",
    "delay_spread",
    "known_packet",
]
