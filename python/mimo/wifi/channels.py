# SPDX-License-Identifier: GPL-3.0-or-later
"""Wi-Fi's channel numbers."""

from .._arguments import integer


def channel_frequency(number: int) -> float:
    """The centre in Hz of a channel at 2.4 GHz (1 to 14) or at 5 GHz (32 to 184)."""
    channel = integer("channel", number)
    if 1 <= channel <= 13:
        return 2407e6 + 5e6 * channel
    if channel == 14:
        return 2484e6
    if 32 <= channel <= 184:
        return 5000e6 + 5e6 * channel
    raise ValueError(
        f"channel={number} must be from 1 to 14 or from 32 to 184. "
        "For another band, give the frequency instead"
    )
