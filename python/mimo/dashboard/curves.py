# SPDX-License-Identifier: GPL-3.0-or-later
"""What the dashboard draws of a channel estimate [FFT bin, rx, tx]."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Curve, Samples

_OVERSAMPLING = 4


def decibels(power: ArrayLike) -> Curve:
    return 10 * np.log10(np.maximum(np.asarray(power, float), 1e-20))


def singular_values_db(channel: Samples) -> Curve:
    """[..., mode] of `channel` [..., rx, tx], from the strongest mode down."""
    return decibels(np.linalg.svd(channel, compute_uv=False) ** 2)


def delay_profile(channel: Samples, bins: Sequence[int], prefix: int) -> tuple[Curve, Curve]:
    """Delays in samples around the cyclic prefix, and the mean power of all antenna pairs in dB.

    A single path of unit gain peaks at 0 dB. `bins` are the subcarriers in use, in rising order.
    """
    band = np.arange(bins[0], bins[-1] + 1)
    pairs = channel[band].reshape(len(band), -1)
    # An empty subcarrier at DC would put a floor under the whole profile.
    for hole in np.flatnonzero(~np.isin(band, bins)):
        pairs[hole] = (pairs[hole - 1] + pairs[hole + 1]) / 2
    window = np.hanning(len(band) + 2)[1:-1]
    size = _OVERSAMPLING * len(channel)
    taps = np.fft.ifft(pairs * window[:, None], size, axis=0) * size / window.sum()
    margin = max(prefix // 4, 4)
    steps = np.arange(-margin * _OVERSAMPLING, (prefix + margin) * _OVERSAMPLING + 1)
    return steps / _OVERSAMPLING, decibels(np.mean(np.abs(taps[steps]) ** 2, axis=1))
