# SPDX-License-Identifier: GPL-3.0-or-later
"""A two-way link layer that packs, retransmits, keeps the order and adapts the mode."""

from .adviser import Reading
from .block import LinkLayer
from .endpoint import Counts, Endpoint
from .frames import LARGEST_PACKET, LATEST_VERSION, VERSION

__all__ = [
    "LARGEST_PACKET",
    "LATEST_VERSION",
    "VERSION",
    "Counts",
    "Endpoint",
    "LinkLayer",
    "Reading",
]
