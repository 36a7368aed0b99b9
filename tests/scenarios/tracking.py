# SPDX-License-Identifier: GPL-3.0-or-later
"""The HBKF paper's setting, and measured traces."""

import numpy as np
from gnuradio import mimo

from . import db, gaussian, power

PILOTS = range(0, 64, 3)
RHO = 0.8


def sparse_profile(taps=(0, 2, 4, 5, 9, 13)):
    """The powers of vehicular A on the given six of 32 taps."""
    profile = np.zeros(32)
    profile[list(taps)] = 10 ** (np.array([0, -1, -9, -10, -15, -20]) / 10)
    return profile / profile.sum()


def fading_taps(rng, blocks, profile=None, rho=RHO, rx=2, tx=2):
    """[block, tap, rx, tx]."""
    profile = sparse_profile() if profile is None else profile
    taps = gaussian(rng, blocks, len(profile), rx, tx) * np.sqrt(profile)[:, None, None]
    for block in range(1, blocks):
        taps[block] = rho * taps[block - 1] + np.sqrt(1 - rho**2) * taps[block]
    return taps


def responses(taps):
    return np.fft.fft(taps, 64, axis=-3)


def track(tracker, truth, noise_variance, rng):
    """The squared error of the response in each block, given the truth [block, FFT bin, rx, tx]."""
    observed = truth[:, list(tracker.carriers)]
    observed = observed + np.sqrt(noise_variance) * gaussian(rng, *observed.shape)
    return np.array(
        [power(tracker.update(y).response - h) for y, h in zip(observed, truth, strict=True)]
    )


def gap_db(errors, bound, first, last):
    """How far the errors [run, block] lie above the bound in blocks `first` to `last`, from 1."""
    return db(np.mean(errors, axis=0)[first - 1 : last].mean() / bound[first - 1 : last].mean())


def codeword_block(rng, response, noise_variance, constellation="qpsk", codewords=3):
    """Returns received, known, symbols and bits, with pilots in the first codeword."""
    _, _, tx = response.shape
    shape = (codewords, 64, min(tx, 3), mimo.coding.bits_per_symbol(constellation))
    bits = rng.integers(0, 2, shape)
    symbols = mimo.modulate(bits, constellation)
    known = np.zeros_like(symbols)
    known[0, PILOTS] = symbols[0, PILOTS]
    received = np.einsum("krt,ckst->cksr", response, mimo.coding.space_time_encode(symbols, tx))
    return received + np.sqrt(noise_variance) * gaussian(rng, *received.shape), known, symbols, bits


def gain_over_interpolation_db(path, snr_db=10, taps=16, seed=0, offset=0):
    """Both estimators see every third carrier of a measured trace, with noise added."""
    trace = np.load(path)
    truth, bins = trace["csi"] / np.sqrt(power(trace["csi"])), trace["subcarrier_index"]
    pilots = bins[offset::3]
    observed = truth[:, offset::3]
    observed = observed + 10 ** (-snr_db / 20) * gaussian(
        np.random.default_rng(seed), *observed.shape
    )
    tracker = mimo.hbkf.Tracker(int(trace["fft_size"]), taps, pilots, align=True)
    tracked = np.array([tracker.update(block).response[bins] for block in observed])
    weights = np.array([np.interp(bins, pilots, unit) for unit in np.eye(len(pilots))])
    return db(power(np.einsum("pk,nprt->nkrt", weights, observed) - truth) / power(tracked - truth))
