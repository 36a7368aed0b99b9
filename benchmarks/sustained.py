# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample rate that each link keeps up with, on easy channels and hard ones, and on threads."""

import os
import time
from collections.abc import Iterator
from functools import partial

import numpy as np
from gnuradio import mimo

from measure import on_air, payloads_for, timed
from streams import LINKS


def _megasamples(link: mimo.Link, count: int, snr_db: float, pace: float = 1) -> float:
    samples = on_air(link, payloads_for(link, count), snr_db, pace=pace)
    return float(samples.shape[1] / timed(partial(mimo.receive, link, samples), 2)[0] / 1e6)


def sustained() -> Iterator[str]:
    yield "| link | MS/s at 20 dB | at 10 times the Doppler shift | the least from −4 to 12 dB |"
    yield "|---|---|---|---|"
    for name, link in {
        **{str(link): link for link in LINKS},
        "2×2 OfdmLink, 16-QAM": mimo.OfdmLink(constellation="16qam"),
        "4×4 BlindLink, `effort=0`": mimo.BlindLink(effort=0),
    }.items():
        easy, fast = (_megasamples(link, 300, 20, pace) for pace in (1, 10))
        least = min(_megasamples(link, 50, snr_db) for snr_db in range(-4, 13, 2))
        yield f"| {name} | {easy:.3g} | {fast:.3g} | {least:.2g} |"


def threads(cores: set[int]) -> Iterator[str]:
    link = mimo.BlindLink()
    samples = on_air(link, payloads_for(link, 2000))
    os.sched_setaffinity(0, cores)

    def seconds(count: int) -> float:
        start = time.perf_counter()
        mimo.receive(link, samples, threads=count)
        return time.perf_counter() - start

    gain = np.median([seconds(1) / seconds(2) for _ in range(7)])
    yield f"{link} receiver on two threads: {gain:.2f} times, by the clock (median of 7)"
