# SPDX-License-Identifier: GPL-3.0-or-later
"""What the block definitions in GNU Radio Companion, and the programs that it writes, call."""

from .canvas import antennas_of, only_link, ports_for
from .drafts import Draft, link_value
from .echoes import warn_of_echoes
from .setters import fixed, follow, steer, with_mode

__all__ = [
    "Draft",
    "antennas_of",
    "fixed",
    "follow",
    "link_value",
    "only_link",
    "ports_for",
    "steer",
    "warn_of_echoes",
    "with_mode",
]
