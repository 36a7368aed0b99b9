# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR that beams save, against the age of the channel that they were made for."""

import numpy as np

from ..channel import Channel
from ..links import OfdmLink, receive, transmit
from ..links.beams import beamformer
from .engine import Outcome, Setting
from .figures import Claim, Figure, Point, Report, Runner
from .thresholds import Reception

_DOPPLER = 3e-6
AGES = (0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4)
"""From the start of the reported frame to that of the steered one, in Doppler periods."""
_SHAPES = ((4, 1, 1, 3.5), (4, 2, 2, 6.5), (2, 1, 1, 7))
"""Transmit and receive antennas, streams, and the SNR at which the channel is sounded."""


def trial(setting: Setting, rng: np.random.Generator) -> Outcome:
    """A 200-byte frame reports the channel. Later a packet goes with and without beams."""
    outcome, start = {}, round(setting["age"] / _DOPPLER)
    for tx, rx, streams, snr_db in _SHAPES:
        link = OfdmLink(tx, rx, code="ldpc", streams=streams, constellation="16qam")
        seed, payloads = int(rng.integers(2**62)), [rng.bytes(1500)]
        channel = Channel(
            tx=tx, rx=rx, profile="vehicular-a", doppler=_DOPPLER, cfo=0.01, seed=seed
        )
        sounding = Reception(link, channel, transmit(link, [rng.bytes(200)]))
        reports = [frame for frame in receive(link, sounding.samples(snr_db)) if frame.has_header]
        precoder = beamformer(link, reports[0].channel) if reports else None
        plain, steered = (
            Reception(link, channel, transmit(link, payloads, precoder=each), start).needed_snr(
                snr_db + 2
            )
            for each in (None, precoder)
        )
        outcome[f"gain: {tx}×{rx}, {streams} stream{'s' * (streams > 1)}"] = plain - steered
    return outcome


def reproduce(run: Runner) -> Report:
    results = run(trial, [{"age": age} for age in AGES], 2, 30)
    curves = {
        name.removeprefix("gain: "): [
            Point.signed(each.setting["age"], each, name) for each in results
        ]
        for name in results[0].tallies
    }
    figure = Figure(
        "age",
        "16-QAM at rate 1/2 on vehicular A, with 1,500-byte packets",
        "SNR saved against the open loop (dB)",
        curves,
        "age of the feedback × Doppler shift",
        logarithmic=False,
        finding="The gain of beams as their feedback grows old",
    )
    claims = [
        Claim(
            f"Fresh beams save SNR on {name.removeprefix('gain: ')}",
            f"{gain.value:.1f} ± {gain.margin:.1f} dB",
            gain.sign,
        )
        for name, gain in results[0].tallies.items()
    ]
    return [figure], claims
