# SPDX-License-Identifier: GPL-3.0-or-later
"""Training data for a learned estimator, from the emulator."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._arguments import Samples, flag, integer
from ..channel import Channel, Emulator, Replay
from ..estimators import Estimator, Grid
from ..links import Link, receive, transmit
from ..links.link import waveform_of
from . import scoring
from .exchange import random_payload

_SILENCE = 200
"""Samples before and after each burst."""


def labelled_grids(
    link: Link,
    channel: Channel,
    frames: int = 100,
    *,
    payload_bytes: int = 500,
    continuing: bool | None = None,
) -> Iterator[tuple[Grid, Samples]]:
    """Each grid as an estimator first meets it, and its true channel [symbol, carrier, rx, tx].

    A long frame gives several grids, and one whose header is lost gives none. The receiver decodes
    with the true channel, so a later grid's training symbols are as certain as they can be. The
    labels leave out the channel's `phase_noise` and `gain_steps`. Memory does not grow with
    `frames`, and the channel's seed fixes all that is drawn.

    Args:
        link: any link.
        channel: with the link's antennas.
        frames: how many are sent.
        payload_bytes: of each.
        continuing: the frames follow each other through one channel. Otherwise each has its own
            fading. None is true only for a replay.
    """
    waveform_of(link)
    if not isinstance(channel, Channel) or (channel.tx, channel.rx) != (link.tx, link.rx):
        raise ValueError(f"channel must be a mimo.Channel with tx={link.tx} and rx={link.rx}")
    if continuing is None:
        continuing = isinstance(channel.profile, Replay)
    if channel.signal_power is None:
        channel = replace(channel, signal_power=link.amplitude**2)
    size, rng = integer("payload_bytes", payload_bytes, 1), np.random.default_rng(channel.seed)
    link._samples_for(random_payload(link, size, rng))
    count = integer("frames", frames, 0, 2**62)
    if flag("continuing", continuing):
        return _stream(link, channel, count, size, rng)
    channels = (replace(channel, seed=int(rng.integers(2**62))) for _ in range(count))
    return (pair for each in channels for pair in _stream(link, each, 1, size, rng))


def _stream(
    link: Link, channel: Channel, frames: int, size: int, rng: np.random.Generator
) -> Iterator[tuple[Grid, Samples]]:
    emulator, heard = Emulator(channel), 0
    truth: Estimator | None = None
    for _ in range(frames):
        burst = transmit(link, [random_payload(link, size, rng)])
        burst = np.pad(burst, ((0, 0), (_SILENCE, _SILENCE)))
        truth = truth or scoring.oracle(link, channel, _SILENCE + link.pad_before, burst.shape[1])
        samples = emulator.process(burst)
        yield from _label(link, samples, heard, truth)
        heard += samples.shape[1]


def _label(
    link: Link, samples: Samples, first: int, truth: Estimator
) -> list[tuple[Grid, Samples]]:
    """`first` is the place of the samples in their stream."""
    pairs: list[tuple[Grid, Samples]] = []

    def estimate(grid: Grid) -> Samples:
        grid = replace(grid, times=grid.times + first, start=grid.start + first)
        channel = np.asarray(truth(grid), np.complex64)
        # A later attempt meets the same symbols again.
        if grid.iteration == 0 and (not pairs or grid.times[grid.first] > pairs[-1][0].times[-1]):
            pairs.append((grid, channel))
        return channel

    receive(link, samples, estimator=estimate)
    return pairs
