# SPDX-License-Identifier: GPL-3.0-or-later
"""Single bursts, with the choices that the transmitter block makes by itself."""

from collections.abc import Iterable

import numpy as np

from .._arguments import Samples, flag, integer
from ..links import WifiLink


def burst(
    link: WifiLink, payloads: Iterable[bytes], *, scrambler: int = 93, aggregate: bool = False
) -> Samples:
    """One burst [tx, time] at the link's amplitude, without its padding or its limit on peaks.

    Args:
        link: gives the mode.
        payloads: 1 to 64 MAC frames without their checksums. Several make an aggregate.
        scrambler: its first state, 1 to 127.
        aggregate: give even a single HT frame a delimiter, as VHT always does.
    """
    if not isinstance(link, WifiLink):
        raise ValueError(f"link={link!r} must be a mimo.WifiLink")
    frames = list(payloads) if isinstance(payloads, Iterable) else [payloads]
    if not all(isinstance(frame, (bytes, bytearray)) for frame in frames):
        raise ValueError("payloads must be a list of bytes objects: put a single one in a list")
    samples = link._waveform().modulate(
        [bytes(frame) for frame in frames],
        integer("scrambler", scrambler, 1, 127),
        flag("aggregate", aggregate),
    )
    return np.asarray(link.amplitude * np.array(samples), np.complex64)
