# SPDX-License-Identifier: GPL-3.0-or-later
"""The goodput of each mode of multiplexed OFDM, beside the capacity of the same channels."""

import itertools

import numpy as np

from ..channel import TrueChannel
from ..links import OfdmLink, transmit
from ..links.modes import Mode, in_mode
from ..links.ofdm import PAPER_DOPPLER
from .drawing import View
from .engine import Outcome, Setting
from .exchange import exchange
from .figures import Claim, Figure, Report, Runner, curves_of
from .setting import parts_of

MODES = (
    (2, "256qam", "5/6"),
    (2, "64qam", "3/4"),
    (2, "16qam", "3/4"),
    (2, "16qam", "1/2"),
    (2, "qpsk", "1/2"),
    (1, "qpsk", "1/2"),
)
SNRS = range(0, 34, 3)
_PACKETS = {"1,500-byte packets": (1500, None), "16,000-byte packets with training": (16_000, 32)}


def trial(setting: Setting, rng: np.random.Generator) -> Outcome:
    """One packet of each size in each mode, all through the same 2×2 vehicular A channel."""
    air = {"profile": "vehicular-a", "doppler": PAPER_DOPPLER, "cfo": 0.01, "sro_ppm": 10}
    _, channel, _ = parts_of({**air, **setting}, int(rng.integers(2**62)))
    gains = np.linalg.svd(TrueChannel(channel).response(0, 64), compute_uv=False) ** 2
    snr, bins = 10 ** (setting["snr_db"] / 10) / channel.tx, OfdmLink().bins
    outcome = {
        "goodput: capacity of the whole band": float(np.log2(1 + gains * snr).sum() / 64),
        "goodput: capacity of 52 subcarriers,\nless the cyclic prefix": float(
            np.log2(1 + gains[bins] * snr * 64 / 52).sum() / 80
        ),
    }
    for packets, (size, interval) in _PACKETS.items():
        payload = rng.bytes(size)
        for mode in MODES:
            link = in_mode(OfdmLink(code="ldpc", training_interval=interval), Mode(*mode))
            burst = transmit(link, [payload])
            _, good = exchange(link, channel, burst, 100, payload, "default")
            name = f"{link.streams} × {link.constellation.upper().replace('QAM', '-QAM')}"
            outcome[f"goodput: {packets}: {name}, rate {link.code_rate}"] = (
                8 * size * good / burst.shape[1]
            )
    return outcome


def reproduce(run: Runner) -> Report:
    results = run(trial, [{"snr_db": snr} for snr in SNRS], 4, 60)
    curves = curves_of(results, "snr_db", "goodput")
    whole, usable, *modes = curves
    sizes = {size: [name for name in modes if name.startswith(size)] for size in _PACKETS}
    figure = Figure(
        "goodput",
        "2×2 OFDM with LDPC on vehicular A, with all overhead counted",
        "goodput (bits per sample)",
        curves,
        logarithmic=False,
        finding="Goodput of each mode beside the capacity",
        views=[View(size, limits=[whole, usable], others=names) for size, names in sizes.items()],
    )
    claims = []
    for index, (size, names) in itertools.product((4, 8), sizes.items()):
        best = max(curves[name][index].value for name in names)
        band, capacity = curves[whole][index].value, curves[usable][index].value
        claims.append(
            Claim(
                f"At {SNRS[index]} dB, {size} get over 40 % of the subcarriers' capacity",
                f"{best:.2f} of {capacity:.2f} bits per sample; the band has {band:.2f}",
                best > 0.4 * capacity,
            )
        )
    return [figure], claims
