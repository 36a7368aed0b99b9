# SPDX-License-Identifier: GPL-3.0-or-later
"""Blind reception of spatially multiplexed streams."""

from .codec import Codec, Decoded, decoder_block, encoder_block
from .separation import Separation, interference, separate

__all__ = [
    "Codec",
    "Decoded",
    "Separation",
    "decoder_block",
    "encoder_block",
    "interference",
    "separate",
]
