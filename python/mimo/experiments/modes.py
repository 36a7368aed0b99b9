# SPDX-License-Identifier: GPL-3.0-or-later
"""The goodput of each mode of multiplexed OFDM, beside the capacity of the same channels."""

import numpy as np

from ..channel import TrueChannel
from ..links import OfdmLink, transmit
from ..links.ofdm import PAPER_DOPPLER
from .engine import Outcome, Setting
from .figures import Claim, Figure, Report, Runner, curves_of
from .sweep import exchange, parts_of

MODES = (
    (2, "256qam", "5/6"),
    (2, "64qam", "3/4"),
    (2, "16qam", "3/4"),
    (2, "16qam", "1/2"),
    (2, "qpsk", "1/2"),
    (1, "qpsk", "1/2"),
)
SNRS = range(0, 34, 3)


def trial(setting: Setting, rng: np.random.Generator) -> Outcome:
    """One packet of 1,500 bytes in each mode, all through the same 2×2 vehicular A channel."""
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
    payload = rng.bytes(1500)
    for streams, constellation, rate in MODES:
        link = OfdmLink(code="ldpc", streams=streams, constellation=constellation, code_rate=rate)
        burst = transmit(link, [payload])
        _, good = exchange(link, channel, burst, 100, payload, "default")
        name = f"{streams} × {constellation.upper().replace('QAM', '-QAM')}, rate {rate}"
        outcome[f"goodput: {name}"] = 8 * len(payload) * good / burst.shape[1]
    return outcome


def reproduce(run: Runner) -> Report:
    results = run(trial, [{"snr_db": snr} for snr in SNRS], 12, 200)
    curves = curves_of(results, "snr_db", "goodput")
    title = "2×2 OFDM with LDPC on vehicular A: 1,500-byte packets, all overhead counted"
    figure = Figure("goodput", title, "bits per sample", curves, logarithmic=False)
    claims = []
    for index in (4, 8):
        whole, usable, *modes = (curve[index] for curve in curves.values())
        best = max(point.value for point in modes)
        claims.append(
            Claim(
                f"At {whole.x:g} dB the best mode delivers over 40 % of the subcarriers' capacity",
                f"{best:.2f} of {usable.value:.2f} bits per sample; the band has {whole.value:.2f}",
                best > 0.4 * usable.value,
            )
        )
    return [figure], claims
