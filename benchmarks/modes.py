# SPDX-License-Identifier: GPL-3.0-or-later
"""Each mode's rate beside GNU Radio's OFDM receiver, with packets of 1,500 bytes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from gnuradio import mimo
from gnuradio.mimo.experiments.signals import gaussian

from measure import on_air, payloads_for, targets, timed
from streams import PACKETS, ofdm_rx

_ROUNDS = 8
"""In each, ours and the peer take turns. The fastest counts, since other work only ever slows."""


def multiplexed(streams: int, constellation: str, code_rate: str) -> mimo.OfdmLink:
    return mimo.OfdmLink(
        streams,
        streams,
        code="ldpc",
        streams=streams,
        constellation=constellation,
        code_rate=code_rate,
    )


class Case(NamedTuple):
    link: mimo.Link
    snr_db: float = 20
    pace: float = 1
    """The Doppler shift over the usual one."""

    def samples(self, packets: int = PACKETS) -> Any:
        payloads = payloads_for(self.link, packets, 1500)
        return on_air(self.link, payloads, self.snr_db, pace=self.pace)


_TWO_STREAMS = multiplexed(2, "16qam", "1/2")
WIFI = Case(mimo.WifiLink(streams=2, constellation="16qam", code_rate="3/4"), 30, 0)
MAIN_CASES = {
    "2×2 OFDM, format 1": Case(mimo.OfdmLink()),
    "2 streams, 16-QAM ½": Case(_TWO_STREAMS),
    "2 streams, 64-QAM ¾, 30 dB": Case(multiplexed(2, "64qam", "3/4"), 30),
    "4 streams, 16-QAM ½": Case(multiplexed(4, "16qam", "1/2")),
    "2 streams, 16-QAM ½, training every 12, 1e-4": Case(
        replace(_TWO_STREAMS, training_interval=12), 20, 1e-4 / 1.4e-5
    ),
    "Wi-Fi, HT MCS 12, 30 dB, still": WIFI,
}
_OTHER_CASES = {
    "format 1 at a Doppler shift of 1.4e-4": Case(mimo.OfdmLink(), 20, 10),
    "format 1 at FFT 2048, still": Case(mimo.OfdmLink(fft_size=2048), 20, 0),
    "2 streams, QPSK ½": Case(multiplexed(2, "qpsk", "1/2")),
    "2 streams, 256-QAM ¾, 35 dB": Case(multiplexed(2, "256qam", "3/4"), 35),
    "4 streams, 64-QAM ¾, 30 dB": Case(multiplexed(4, "64qam", "3/4"), 30),
    "4×4 blind, flat": Case(mimo.BlindLink()),
    "4×4 image, flat": Case(mimo.ImageLink()),
}


def _rows(inputs: dict[str, tuple[mimo.Link, Any]]) -> Iterator[str]:
    yield f"Each entry is for {' / '.join(targets())}.\n"
    yield "| receiver | MS/s | Mbit/s | ratio |\n|---|---|---|---|"
    rates, bits, theirs = np.zeros((len(inputs), len(targets()))), np.zeros(len(inputs)), 0.0
    for _ in range(_ROUNDS):
        for row, (link, samples) in enumerate(inputs.values()):
            if row % 2 == 0:
                theirs = max(theirs, ofdm_rx()[0])
            for column, target in enumerate(targets()):
                mimo.use_vector_target(target)
                seconds, frames = timed(partial(mimo.receive, link, samples), 1)
                rates[row, column] = max(rates[row, column], samples.shape[1] / seconds)
            bits[row] = 8 * sum(len(frame.payload) for frame in frames if frame.ok) / len(samples.T)
    mimo.use_vector_target(targets()[0])
    for name, ours, load in zip(inputs, rates, bits, strict=True):
        columns = (
            " / ".join(f"{rate * scale:.1f}" for rate in ours)
            for scale in (1e-6, 1e-6 * load, 1 / theirs)
        )
        yield f"| {name} | {' | '.join(columns)} |"
    yield f"\nThe peer takes {theirs / 1e6:.2f} MS/s."


def modes() -> Iterator[str]:
    noise = gaussian(np.random.default_rng(0), 2, 10**7).astype(np.complex64)
    inputs = {name: (case.link, case.samples()) for name, case in MAIN_CASES.items()}
    yield from _rows(inputs | {"Wi-Fi, idle air": (WIFI.link, noise)})


def other_modes() -> Iterator[str]:
    yield from _rows({name: (case.link, case.samples(100)) for name, case in _OTHER_CASES.items()})


def _threshold_db(case: Case) -> float:
    """The SNR from which nine packets in ten arrive, from above in steps of half a dB."""
    snr_db = case.snr_db
    for step in (3, 1, 0.5):
        while True:
            frames = mimo.receive(case.link, case._replace(snr_db=snr_db - step).samples(100))
            if sum(frame.ok for frame in frames) < 90:
                break
            snr_db -= step
    return snr_db


def near_thresholds() -> Iterator[str]:
    """Where an adaptive link runs: 2 dB above the SNR at which a mode delivers 90 %."""
    inputs = {}
    for name, usual in MAIN_CASES.items():
        case = usual._replace(snr_db=_threshold_db(usual) + 2)
        inputs[f"{name.replace(', 30 dB', '')}, {case.snr_db:g} dB"] = case.link, case.samples(100)
    yield from _rows(inputs)
