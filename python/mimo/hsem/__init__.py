# SPDX-License-Identifier: GPL-3.0-or-later
"""HS-EM: channel estimation from a header whose bytes are mostly known."""

from .block import EstimatorBlock, header_inserter
from .estimator import HeaderEstimate, channel_bound, estimate
from .model import Field, HeaderModel
from .pictures import psnr, scale

__all__ = [
    "EstimatorBlock",
    "Field",
    "HeaderEstimate",
    "HeaderModel",
    "channel_bound",
    "estimate",
    "header_inserter",
    "psnr",
    "scale",
]
