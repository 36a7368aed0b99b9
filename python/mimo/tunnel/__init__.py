# SPDX-License-Identifier: GPL-3.0-or-later
"""A two-way link layer that packs, retransmits, keeps the order and adapts the mode."""

from .block import LinkLayer
from .endpoint import Counts, Endpoint
from .frames import LARGEST_PACKET, VERSION

__all__ = ["LARGEST_PACKET", "VERSION", "Counts", "Endpoint", "LinkLayer"]
