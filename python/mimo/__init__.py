# SPDX-License-Identifier: GPL-3.0-or-later
"""Multi-antenna links for GNU Radio, which send several streams at once and need few pilots."""

from . import _interrupts  # noqa: F401

# isort: split
from . import _environment  # noqa: F401

# isort: split
from . import _moved  # noqa: F401

# isort: split
from . import (
    blind,
    channel,
    coding,
    dashboard,
    estimators,
    hbkf,
    hsem,
    measure,
    monitor,
    radio,
    recording,
    transfer,
    tunnel,
    wifi,
)
from ._native import (
    FRAME_FORMAT_VERSION,
    LATEST_FORMAT_VERSION,
    MAX_PAYLOAD_BYTES,
    use_vector_target,
    vector_targets,
)
from .channel import Channel, channel_emulator, emulate
from .coding import modulate
from .detection import detect, detector_block
from .estimators import Grid
from .links import (
    BlindLink,
    Frame,
    ImageLink,
    Link,
    OfdmLink,
    WifiLink,
    beamformer,
    receive,
    receiver,
    transmit,
    transmitter,
)

__version__ = "0.3.0"

__all__ = [
    "FRAME_FORMAT_VERSION",
    "LATEST_FORMAT_VERSION",
    "MAX_PAYLOAD_BYTES",
    "BlindLink",
    "Channel",
    "Frame",
    "Grid",
    "ImageLink",
    "Link",
    "OfdmLink",
    "WifiLink",
    "beamformer",
    "blind",
    "channel",
    "channel_emulator",
    "coding",
    "dashboard",
    "detect",
    "detector_block",
    "emulate",
    "estimators",
    "hbkf",
    "hsem",
    "measure",
    "modulate",
    "monitor",
    "radio",
    "receive",
    "receiver",
    "recording",
    "transfer",
    "transmit",
    "transmitter",
    "tunnel",
    "use_vector_target",
    "vector_targets",
    "wifi",
]
