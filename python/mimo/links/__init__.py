# SPDX-License-Identifier: GPL-3.0-or-later
"""Links: descriptions that both ends share, and the transmitters and receivers made from them."""

from .arrays import Frame, receive, take_frames, transmit
from .beams import beamformer
from .blind import BlindLink
from .blocks import receiver, transmitter
from .description import link_from_description
from .image import ImageLink
from .link import Link
from .ofdm import OfdmLink
from .survey import describe_air
from .wifi import WifiLink

__all__ = [
    "BlindLink",
    "Frame",
    "ImageLink",
    "Link",
    "OfdmLink",
    "WifiLink",
    "beamformer",
    "describe_air",
    "link_from_description",
    "receive",
    "receiver",
    "take_frames",
    "transmit",
    "transmitter",
]
