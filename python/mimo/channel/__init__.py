# SPDX-License-Identifier: GPL-3.0-or-later
"""A MIMO channel emulator, for flowgraphs and for arrays."""

from .emulator import Emulator, TrueChannel, channel_emulator, emulate
from .interferer import Interferer
from .log import ChannelLog, read_log
from .log_sink import ChannelLogSink
from .model import Channel
from .profiles import STANDARD_PROFILES, Profile
from .replay import Replay

__all__ = [
    "STANDARD_PROFILES",
    "Channel",
    "ChannelLog",
    "ChannelLogSink",
    "Emulator",
    "Interferer",
    "Profile",
    "Replay",
    "TrueChannel",
    "channel_emulator",
    "emulate",
    "read_log",
]
