# SPDX-License-Identifier: GPL-3.0-or-later
"""Judging a receiver by the emulator's truth, which it sees only through the oracle here."""

from dataclasses import replace

import numpy as np

from .._arguments import Bits, Samples
from ..channel import Channel, TrueChannel
from ..estimators import Estimator, Grid
from ..links import Frame, Link, receive
from ..links.description import WidebandLink

_ORACLE_STEP = 32
"""Samples between the instants at which the oracle looks the channel up."""


def true_response(
    link: Link, channel: Channel | TrueChannel, samples: list[int], delay: float
) -> Samples:
    """[sample, carrier in use, rx, tx]. `delay` is where the preamble was sent, less `start`."""
    size, bins = (link.fft_size, link.bins) if isinstance(link, WidebandLink) else (1, [0])
    truth = channel if isinstance(channel, TrueChannel) else TrueChannel(channel)
    return np.array(
        [link.as_received(truth.response(max(sample, 0), size, delay))[bins] for sample in samples]
    )


def burst_number(channel: Channel, start: int, preamble: int, period: int) -> int:
    """Of a frame's `start`, where bursts were sent every `period` samples from `preamble` on."""
    return round((start / (1 + 1e-6 * channel.sro_ppm) - preamble) / period)


def oracle(link: Link, channel: Channel, preamble: int, period: int | None = None) -> Estimator:
    """The estimator "true", for a burst whose preamble was sent at the sample `preamble`.

    With a `period`, further bursts follow at that distance.
    """
    truth = TrueChannel(channel)

    def estimate(grid: Grid) -> Samples:
        later = period * burst_number(channel, grid.start, preamble, period) if period else 0
        instants, nearest = np.unique(
            np.round(grid.times / _ORACLE_STEP).astype(int) * _ORACLE_STEP
            if grid.fft_size == 1
            else np.round(grid.times).astype(int),
            return_inverse=True,
        )
        response = true_response(link, truth, instants.tolist(), preamble + later - grid.start)[
            nearest
        ]
        carrier = np.exp(2j * np.pi * channel.cfo * (grid.times - instants[nearest]))
        return grid.from_air(carrier[:, None, None, None] * response)

    return estimate


def channel_error(
    link: Link, channel: Channel | TrueChannel, frame: Frame, preamble: int
) -> tuple[float, float]:
    """The energy of the error in a frame's channel, and that of the true channel."""
    (true,) = true_response(link, channel, [frame.channel_sample], preamble - frame.start)
    found = frame.channel[link.bins] if isinstance(link, WidebandLink) else frame.channel[None]
    if found.shape != true.shape:  # a header that held by chance
        return 0, 0
    return float(np.sum(np.abs(found - true) ** 2)), float(np.sum(np.abs(true) ** 2))


def coded_bits(link: Link, burst: Samples) -> Bits | None:
    """What `raw_bits` should be: a receiver's, with one clean wire from each transmit antenna."""
    frames = receive(replace(link, rx=link.tx), np.pad(burst, ((0, 0), (64, 64))), keep_bits=True)
    return frames[0].raw_bits if frames and frames[0].ok else None


def bit_errors(found: Bits | None, sent: Bits | None) -> tuple[int, int]:
    """The errors, and the bits that could be compared."""
    if found is None or sent is None or len(found) != len(sent):
        return 0, 0
    return int(np.count_nonzero(found != sent)), len(sent)
