# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios: a description of one, and the blocks that send and receive through UHD or SoapySDR."""

from .blocks import Sink, Source, clock_of
from .description import DRIVERS, Faults, Radio, Settings
from .virtual import expose_virtual_radio, virtual_radio_folder

expose_virtual_radio()

__all__ = [
    "DRIVERS",
    "Faults",
    "Radio",
    "Settings",
    "Sink",
    "Source",
    "clock_of",
    "virtual_radio_folder",
]
