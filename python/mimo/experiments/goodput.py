# SPDX-License-Identifier: GPL-3.0-or-later
"""Each link's goodput beside that of a conventional pilot-aided receiver.

The links run on samples, and find each burst themselves. The conventional receivers run on symbols
and are given perfect timing, carrier and noise variance. They meet the same channels, use the
link's code and detector, and pay for the same preamble, header and padding.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..blind.codec import Codec, symbols_for
from ..channel import TrueChannel
from ..coding import ConvolutionalCode, interleaver, modulate, space_time_encode
from ..links import BlindLink, ImageLink, OfdmLink
from ..links.ofdm import PAPER_DOPPLER
from .engine import Outcome, Setting
from .figures import Claim, Figure, Report, Runner, curves_of
from .signals import code_bases, combine, gaussian, noise_variance, pilot_estimate
from .sweep import parts_of, send_frame

PAYLOAD_BYTES = {"ofdm": 500, "blind": 500, "image": 2000}
SNRS = {"ofdm": range(-2, 9, 2), "blind": range(6, 19, 2), "image": range(-2, 11, 2)}


def _ofdm(
    rng: np.random.Generator, truth: TrueChannel, snr_db: float, interval: int
) -> tuple[float, float]:
    """Pilots on every other carrier of each `interval`-th codeword, and 2D Wiener interpolation."""
    link, code = OfdmLink(), ConvolutionalCode()
    bins, samples = np.array(link.bins), 2 * (64 + 16)
    bits = rng.integers(0, 2, 8 * (PAYLOAD_BYTES["ofdm"] + 4))
    coded = code.encode(bits)
    # The first codeword is all pilots, as the link's is.
    is_pilot = np.zeros((len(coded) // len(bins), len(bins)), bool)
    is_pilot[0] = is_pilot[::interval, ::2] = True
    count = int(np.searchsorted(4 * np.cumsum(np.sum(~is_pilot, axis=1)), len(coded))) + 1
    is_pilot = is_pilot[:count]
    order = interleaver(len(coded))
    symbols = np.ones((count, len(bins), 2), complex)
    symbols[~is_pilot] = modulate(np.resize(coded[order], (int(np.sum(~is_pilot)), 2, 2)), "qpsk")

    response = np.array([truth.response(samples * index, 64)[bins] for index in range(count)])
    noise = noise_variance(2, snr_db) * len(bins) / 64
    codewords = space_time_encode(symbols, 2)
    received = codewords @ response.swapaxes(-1, -2) + np.sqrt(noise) * gaussian(
        rng, count, len(bins), 2, 2
    )

    # It assumes a delay profile that is flat over the prefix, and knows the Doppler shift.
    times, places = np.nonzero(is_pilot)
    lags = (
        np.subtract.outer(np.arange(count), np.arange(count))[..., None] * samples * PAPER_DOPPLER
    )
    in_time = np.cos(2 * np.pi * lags * np.cos(np.pi * (np.arange(16) + 0.5) / 16)).mean(axis=-1)
    spacing = np.subtract.outer(bins, bins) / 64
    in_frequency = np.sinc(16 * spacing) * np.exp(-2j * np.pi * 7 * spacing)
    looks = (received.swapaxes(-1, -2) @ codewords.conj())[is_pilot].reshape(-1, 4) / 2
    covariance = in_time[np.ix_(times, times)] * in_frequency[np.ix_(places, places)]
    weights = np.zeros((count, len(bins), 4), complex)
    weights[is_pilot] = np.linalg.solve(covariance + noise / 2 * np.eye(len(times)), looks)
    found = np.tensordot(in_time, in_frequency @ weights, 1).reshape(response.shape)

    llrs = np.empty(len(coded))
    llrs[order] = combine(received, found, code_bases(2))[~is_pilot].ravel()[: len(coded)]
    # The shortest burst also has a training codeword and one of payload.
    overhead = link.burst_length(1) - 2 * samples
    return len(bits[:-32]) * np.array_equal(code.decode(llrs), bits), overhead + samples * count


def _single_carrier(
    rng: np.random.Generator, truth: TrueChannel, kind: str, snr_db: float, pilots: int
) -> tuple[float, float]:
    """Least squares on `pilots`, then the iterating detector and decoder with that estimate."""
    link, size = BlindLink(marker=False), PAYLOAD_BYTES[kind]
    constellation = link.constellation if kind == "blind" else ImageLink().constellation
    packets = 1 if kind == "blind" else -(-size // ImageLink().packet_bytes)
    length = symbols_for(-(-size // packets), 4, constellation)
    codec = Codec(4, constellation, length, marker=False)
    noise = noise_variance(4, snr_db) / link.samples_per_symbol
    channel = truth.gains(0).astype(complex)
    found = pilot_estimate(rng, channel, noise, pilots)

    def arrives() -> bool:
        symbols = codec.encode(rng.integers(0, 2, codec.payload_bits))
        received = channel @ symbols + np.sqrt(noise) * gaussian(rng, 1, 4, length)
        return codec.decode(received, noise * (1 + 4 / pilots), found).ok

    step = link.samples_per_symbol
    overhead = link.burst_length(500) - step * symbols_for(500, 4, link.constellation)
    bits = 8 * size * all(arrives() for _ in range(packets))
    return bits, overhead + step * (pilots + packets * length)


def trial(setting: Setting, rng: np.random.Generator) -> Outcome:
    kind, snr_db = setting["link"], setting["snr_db"]
    channel = (
        {"profile": "vehicular-a", "doppler": PAPER_DOPPLER}
        if kind == "ofdm"
        else {"fading": "static"}
    )
    seed = int(rng.integers(2**62))
    link, model, size = parts_of({**setting, **channel, "payload_bytes": PAYLOAD_BYTES[kind]}, seed)
    outcome = {
        "goodput: default link": send_frame(link, replace(model, cfo=0.01), size, rng)["goodput"]
    }
    counts: Sequence[int] = (4, 8, 16) if kind == "ofdm" else (8, 16, 32, 64)
    for count in counts:
        same = np.random.default_rng(seed)
        if kind == "ofdm":
            outcome[f"goodput: pilots every {count} codewords"] = _ofdm(
                same, TrueChannel(model), snr_db, count
            )
        else:
            outcome[f"goodput: {count} pilots"] = _single_carrier(
                same, TrueChannel(model), kind, snr_db, count
            )
    return outcome


def reproduce(run: Runner) -> Report:
    figures, claims = [], []
    for kind, snrs in SNRS.items():
        curves = curves_of(
            run(trial, [{"link": kind, "snr_db": snr} for snr in snrs], 10, 200),
            "snr_db",
            "goodput",
        )
        ours, *others = curves.values()
        best = [max(points, key=lambda point: point.value) for points in zip(*others, strict=True)]
        curves["conventional, best pilot count"] = best
        figures.append(
            Figure(
                kind, f"Goodput of the {kind} link", "bits per sample", curves, logarithmic=False
            )
        )
        words = [
            f"{a.x:g} dB: {a.value:.2f} against {b.value:.2f}"
            for a, b in list(zip(ours, best, strict=True))[1::2]
        ]
        claims.append(
            Claim(
                f"Ours: the {kind} link delivers more",
                "; ".join(words),
                sum(a.value for a in ours) > sum(b.value for b in best),
            )
        )
    return figures, claims
