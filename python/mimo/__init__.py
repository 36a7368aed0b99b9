# SPDX-License-Identifier: GPL-3.0-or-later
"""Multi-antenna links for GNU Radio that spend almost nothing on pilots."""

from . import channel, coding, hbkf, transfer
from ._native import FRAME_FORMAT_VERSION, MAX_PAYLOAD_BYTES
from .channel import Channel, channel_emulator, emulate
from .coding import modulate
from .links import Frame, Link, OfdmLink, receive, receiver, transmit, transmitter

__version__ = "0.1.0"

__all__ = [
    "FRAME_FORMAT_VERSION",
    "MAX_PAYLOAD_BYTES",
    "Channel",
    "Frame",
    "Link",
    "OfdmLink",
    "channel",
    "channel_emulator",
    "coding",
    "emulate",
    "hbkf",
    "modulate",
    "receive",
    "receiver",
    "transfer",
    "transmit",
    "transmitter",
]
