# SPDX-License-Identifier: GPL-3.0-or-later
"""How a logged channel moves, apart from what the radios' clocks add."""

from typing import NamedTuple

import numpy as np

from .._arguments import Curve, Samples

_DELAYS = np.arange(-16, 16.01, 1 / 16)
"""In samples: by how much one frame's paths may lie later than the last one's."""
_OFFSET_FRAMES = 201
"""One frame's carrier offset includes the Doppler shift of the moment. So many average it out."""
_SEGMENT_FRAMES = 512
_MOST_SEGMENTS = 64
_MOST_SERIES = 64


class Steadied(NamedTuple):
    csi: Samples
    coherent: bool
    """The phase runs on from frame to frame. Otherwise the common phase has been removed."""
    likeness: float
    """The median correlation of a frame's channel with the last one's, from 0 to 1."""


def steady(csi: Samples, frequencies: Curve, samples: Curve, cfo: Curve | None) -> Steadied:
    """`csi` [frame, carrier, rx, tx] without the carrier offset and the jumps and drift of timing.

    `frequencies` are the carriers' and `cfo` the frames', both in cycles per sample.
    """
    if len(csi) < 2:
        return Steadied(csi, False, 1.0)
    gaps = np.diff(samples)
    products = np.einsum("nkrt,nkrt->nk", csi[1:], csi[:-1].conj())
    steps = _timing_steps(products, frequencies, gaps)
    overlaps = np.sum(products * np.exp(2j * np.pi * np.outer(steps, frequencies)), axis=1)
    norms = np.linalg.norm(csi.reshape(len(csi), -1), axis=1)
    likeness = float(np.median(np.abs(overlaps) / (norms[1:] * norms[:-1])))

    turns, coherent = np.angle(overlaps) / (2 * np.pi), False
    if cfo is not None and np.isfinite(cfo).all():
        expected = _running_mean(cfo)[1:] * gaps
        agreement = np.sum(overlaps * np.exp(-2j * np.pi * expected)).real / np.abs(overlaps).sum()
        coherent = bool(agreement > 0.5)
        turns = expected if coherent else turns
    cycles = np.outer(np.cumsum(np.r_[0, steps]), frequencies) - np.cumsum(np.r_[0, turns])[:, None]
    turned = csi * np.exp(2j * np.pi * cycles).astype(np.complex64)[..., None, None]
    return Steadied(turned, coherent, likeness)


def _timing_steps(products: Samples, frequencies: Curve, gaps: Curve) -> Curve:
    """A frame starts at a whole sample, and the clocks drift evenly. The rest is the channel's."""
    if len(frequencies) == 1:
        return np.zeros(len(gaps))
    advances = np.exp(2j * np.pi * np.outer(frequencies, _DELAYS)).astype(np.complex64)
    pieces = np.array_split(products, len(products) // 4096 + 1)
    steps = _DELAYS[np.concatenate([np.abs(each @ advances).argmax(axis=1) for each in pieces])]
    close = gaps <= np.median(gaps)
    drift = np.sum((steps - np.round(steps))[close]) / max(gaps[close].sum(), 1) * gaps
    return np.asarray(drift + np.round(steps - drift), float)


def _running_mean(values: Curve) -> Curve:
    sums, places = np.cumsum(np.r_[0, values]), np.arange(len(values))
    first = np.clip(places - _OFFSET_FRAMES // 2, 0, max(len(values) - _OFFSET_FRAMES, 0))
    end = np.minimum(first + _OFFSET_FRAMES, len(values))
    return np.asarray((sums[end] - sums[first]) / (end - first), float)


def doppler_spectrum(csi: Samples, samples: Curve) -> tuple[Curve, Curve]:
    """Shifts in cycles per sample, and the share of the power at each, by Welch's method.

    The frames need not be evenly spaced. The shifts reach half the usual rate of frames.
    """
    length = min(len(csi), _SEGMENT_FRAMES)
    shifts = np.linspace(-0.5, 0.5, 2 * length + 1) / max(float(np.median(np.diff(samples))), 1)
    series = csi.reshape(len(csi), -1)[:, :: (csi[0].size // _MOST_SERIES) | 1]
    segments = min(2 * len(csi) // length - 1, _MOST_SEGMENTS)
    power = np.zeros(len(shifts))
    for first in np.linspace(0, len(csi) - length, segments).astype(int):
        times = samples[first : first + length] - samples[first]
        window = np.sin(np.pi * (times / max(times[-1], 1) * (length - 1) + 1) / (length + 1)) ** 2
        waves = window * np.exp(-2j * np.pi * np.outer(shifts, times))
        power += np.sum(np.abs(waves @ series[first : first + length]) ** 2, axis=1)
    return np.asarray(shifts, float), power / power.sum()
