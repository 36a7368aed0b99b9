# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts through a well-conditioned channel, with a fault at the sender, in the air or after it."""

import numpy as np
from gnuradio import mimo

from . import gaussian
from .radio import payloads_for

GAP = 600


def same(samples):
    return samples


def bursts(link, snr_db, count=10, size=1500, sender=same, air=same, chain=same):
    """Samples of unit signal power. Each fault acts on one burst, which begins at `GAP`."""
    rng, rooms, pieces = np.random.default_rng(1), np.random.default_rng(2), []
    sent = mimo.transmit(link, payloads_for(link, rng, *[size] * count)) / link.amplitude
    for burst in np.split(sent, count, axis=1):
        left, _, right = np.linalg.svd(gaussian(rooms, link.rx, link.tx), False)
        matrix = left * np.linspace(1, 0.5, len(right)) @ right
        matrix /= np.sqrt(np.sum(np.abs(matrix) ** 2) / link.rx)
        heard = air(matrix @ sender(np.pad(burst, ((0, 0), (GAP, 500)))))
        heard = heard * np.exp(0.03j * np.arange(heard.shape[1]))
        pieces.append(chain(heard + gaussian(rng, *heard.shape) * 10 ** (-snr_db / 20)))
    return np.hstack(pieces)


def amplifier(backoff_db):
    """Rapp's model, for samples of unit power."""
    return lambda x: x / (1 + (np.abs(x) / 10 ** (backoff_db / 20)) ** 4) ** 0.25


def pause(length, at=900):
    return lambda x: np.insert(x, [GAP + at] * length, 0, axis=1)


def echo(delay, power_db):
    return lambda y: y + 10 ** (power_db / 20) * np.roll(y[::-1], delay, axis=1)


def silent(antenna):
    return lambda x: x * (np.arange(len(x)) != antenna)[:, None]


def tone(y):
    return y + np.exp(0.7j * np.arange(y.shape[1]))
