# SPDX-License-Identifier: GPL-3.0-or-later
"""Short streams in which most bursts are damaged in some way."""

import numpy as np
from gnuradio import mimo


def _links(rx):
    return [
        mimo.WifiLink(1, rx, standard="legacy", constellation="64qam", code_rate="3/4"),
        mimo.WifiLink(2, rx, streams=2),
        mimo.WifiLink(2, rx, standard="vht", streams=2, code="ldpc"),
        mimo.WifiLink(1, rx, standard="legacy", constellation="bpsk"),
        mimo.OfdmLink(2, rx),
        mimo.OfdmLink(2, rx, code="ldpc", streams=2, constellation="64qam"),
        mimo.OfdmLink(2, rx, code="ldpc", streams=2, training_interval=4),
        mimo.BlindLink(2, rx),
    ]


def _damaged_burst(link, rng):
    burst = mimo.transmit(link, [rng.bytes(int(rng.choice([10, 14, 40, 200])))])
    length = burst.shape[1]
    place, fault = int(rng.integers(200, min(length, 800))), rng.integers(6)
    if fault == 0:
        burst[:, place : place + int(rng.integers(300))] = 0
    elif fault == 1:
        burst = burst[:, :place]
    elif fault == 2:
        burst[:, place:] *= np.exp(2j * np.pi * rng.random(length - place))
    elif fault == 3:
        burst[:, place:] *= 3j
    return burst * 10 ** -rng.random()


def damaged_stream(seed):
    """A link, and ten of its bursts. One antenna may be late, or there may be a tone."""
    rng = np.random.default_rng(seed)
    link = _links(int(rng.integers(2, 4)))[rng.integers(8)]
    sent = np.hstack([_damaged_burst(link, rng) for _ in range(10)])
    channel = mimo.Channel(
        tx=link.tx,
        rx=link.rx,
        profile=link.usual_profile,
        sample_rate=link.usual_rate or 5e6,
        snr_db=float(rng.uniform(15, 50)),
        cfo=0.003,
        seed=seed,
    )
    samples, fault = mimo.emulate(channel, sent), rng.integers(5)
    if fault == 0:
        samples[1] = np.roll(samples[1], int(rng.choice([5, 14, 20, 100])))
    elif fault == 1:
        samples += 0.3 * np.exp(0.7j * np.arange(samples.shape[1])).astype(np.complex64)
    return link, samples[:, int(rng.integers(100)) : samples.shape[1] - int(rng.integers(600))]
