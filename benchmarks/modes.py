# SPDX-License-Identifier: GPL-3.0-or-later
"""Each mode's rate beside GNU Radio's OFDM receiver, with packets of 1,500 bytes."""

from collections.abc import Iterator
from functools import partial

from gnuradio import mimo

from measure import on_air, payloads_for, rates, targets
from streams import ofdm_rx


def multiplexed(streams: int, constellation: str, code_rate: str) -> mimo.OfdmLink:
    return mimo.OfdmLink(
        streams,
        streams,
        code="ldpc",
        streams=streams,
        constellation=constellation,
        code_rate=code_rate,
    )


# The link, its SNR in dB, and the Doppler shift over the usual one.
MODES: dict[str, tuple[mimo.Link, float, float]] = {
    "2×2 OFDM, format 1": (mimo.OfdmLink(), 20, 1),
    "the same at a Doppler shift of 1.4e-4": (mimo.OfdmLink(), 20, 10),
    "the same at FFT 2048, still": (mimo.OfdmLink(fft_size=2048), 20, 0),
    "2 streams, QPSK ½": (multiplexed(2, "qpsk", "1/2"), 20, 1),
    "2 streams, 16-QAM ½": (multiplexed(2, "16qam", "1/2"), 20, 1),
    "2 streams, 64-QAM ¾, 30 dB": (multiplexed(2, "64qam", "3/4"), 30, 1),
    "2 streams, 256-QAM ¾, 35 dB": (multiplexed(2, "256qam", "3/4"), 35, 1),
    "4 streams, 16-QAM ½": (multiplexed(4, "16qam", "1/2"), 20, 1),
    "4 streams, 64-QAM ¾, 30 dB": (multiplexed(4, "64qam", "3/4"), 30, 1),
    "Wi-Fi, HT MCS 12, 30 dB, still": (
        mimo.WifiLink(streams=2, constellation="16qam", code_rate="3/4"),
        30,
        0,
    ),
    "4×4 blind, flat": (mimo.BlindLink(), 20, 1),
    "4×4 image, flat": (mimo.ImageLink(), 20, 1),
}


def modes() -> Iterator[str]:
    yield f"Each entry is for {' / '.join(targets())}.\n"
    yield "| receiver | MS/s | Mbit/s | ratio |\n|---|---|---|---|"
    for name, (link, snr_db, pace) in MODES.items():
        samples = on_air(link, payloads_for(link, 100, 1500), snr_db, pace=pace)
        ours, frames = rates(samples.shape[1], partial(mimo.receive, link, samples))
        theirs = max(ofdm_rx()[0] for _ in range(2))  # anew, since a machine's speed drifts
        bits = 8 * sum(len(frame.payload) for frame in frames if frame.ok) / samples.shape[1]
        columns = (
            " / ".join(f"{rate * scale:.1f}" for rate in ours)
            for scale in (1e-6, 1e-6 * bits, 1 / theirs)
        )
        yield f"| {name} | {' | '.join(columns)} |"
