# SPDX-License-Identifier: GPL-3.0-or-later
"""Precoders, which steer an OFDM link's streams towards its receiver."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._arguments import Samples, array, integer
from .link import Link
from .ofdm import OfdmLink


def beamformer(link: OfdmLink, channel: ArrayLike, *, streams: int | None = None) -> Samples:
    """The precoder [FFT bin, tx, stream] for a `channel` [FFT bin, rx, tx], as a frame reports it.

    On each subcarrier in use its columns are orthonormal, and span the channel's strongest
    directions. Unlike singular vectors they are smooth in frequency, so the receiver needs little
    training. `streams` is the link's unless it is given.
    """
    link = steerable(link)
    values = array("channel", channel, np.complex64, bin=link.fft_size, rx=None, tx=link.tx)
    count = link.streams if streams is None else integer("streams", streams)
    return _native.beamformer(link._waveform(), values, count)


def steerable(link: Link) -> OfdmLink:
    if not isinstance(link, OfdmLink) or link.code != "ldpc":
        raise ValueError(f"a precoder needs an OfdmLink with code='ldpc', not this {link}")
    return link


def precoder_array(link: Link, precoder: ArrayLike) -> Samples:
    link = steerable(link)
    return array(
        "precoder", precoder, np.complex64, bin=link.fft_size, tx=link.tx, stream=link.streams
    )
