# SPDX-License-Identifier: GPL-3.0-or-later
"""How time and memory grow, the slowest frames, and the gain from threads."""

import multiprocessing
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr, mimo
from gnuradio.mimo._messages import bytes_pdu, post
from gnuradio.mimo.experiments.signals import gaussian

from measure import on_air, payloads_for, timed
from streams import LINKS


def _in_new_process(work: Callable[[], tuple[float, float]]) -> tuple[float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work).result()


def _peak_megabytes() -> float:
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def _stream(link: mimo.Link, count: int) -> tuple[float, float]:
    """Samples per second and peak memory, while a receiver takes `count` samples."""
    graph, receiver = gr.top_block(), mimo.receiver(link)
    for port, row in enumerate(on_air(link, payloads_for(link, 20))):
        graph.connect(
            blocks.vector_source_c(row, True),
            blocks.head(gr.sizeof_gr_complex, count),
            (receiver, port),
        )
    return count / timed(graph.run, 1)[0], _peak_megabytes()


def _flood(megabytes: int) -> tuple[float, float]:
    """Peak memory after a tenth and after all of what a sender posts to a slow transmitter."""
    graph, transmitter, peaks = gr.top_block(), mimo.transmitter(mimo.OfdmLink(1, 1)), []
    graph.connect(
        transmitter,
        blocks.throttle(gr.sizeof_gr_complex, 1e6),
        blocks.null_sink(gr.sizeof_gr_complex),
    )
    gr.logging().set_default_level(gr.log_levels.off)
    graph.start()
    for count in range(1, 20 * megabytes + 1):
        post(transmitter, "pdus", bytes_pdu(bytes(50_000)))
        if count in (2 * megabytes, 20 * megabytes):
            peaks.append(_peak_megabytes())
    graph.stop()
    graph.wait()
    return peaks[0], peaks[1]


def _track(taps: int) -> tuple[float, float]:
    tracker = mimo.hbkf.Tracker(4 * taps, taps, range(0, 4 * taps, 3))
    observed = 1 + 0.1 * gaussian(np.random.default_rng(0), 100, len(tracker.carriers), 2, 2)
    return 100 / timed(lambda: [tracker.update(block).rho for block in observed], 1)[
        0
    ], _peak_megabytes()


def growth(samples: int) -> Iterator[str]:
    yield "| receiver | samples | MS/s | peak MB of the process |\n|---|---|---|---|"
    others = [
        mimo.OfdmLink(1, 1),
        mimo.OfdmLink(4, 4),
        mimo.OfdmLink(fft_size=256),
        mimo.OfdmLink(fft_size=2048),
        mimo.BlindLink(2, 2),
        mimo.BlindLink(8, 8),
    ]
    for link, count in [
        *((link, samples // share) for link in LINKS for share in (10, 1)),
        *((link, samples // 10) for link in others),
    ]:
        rate, memory = _in_new_process(partial(_stream, link, count))
        size = f", FFT {link.fft_size}" if isinstance(link, mimo.OfdmLink) else ""
        yield f"| {link}{size} | {count:.0e} | {rate / 1e6:.2f} | {memory:.0f} |"
    yield "\n| tracker's taps | updates/s | peak MB |\n|---|---|---|"
    for taps in (16, 32, 64, 128):
        yield "| {} | {:.0f} | {:.0f} |".format(taps, *_in_new_process(partial(_track, taps)))


def flood() -> Iterator[str]:
    early, late = _in_new_process(partial(_flood, 1000))
    yield f"A sender outruns its link: peak {early:.0f} MB after 100 MB, {late:.0f} MB after 1 GB"


def frame_times() -> Iterator[str]:
    """A lone frame's whole time, which bounds the latency from its last sample to its PDU."""

    def milliseconds(link: mimo.Link, snr_db: float) -> Any:
        payloads = payloads_for(link, 100)
        bursts = np.array_split(on_air(link, payloads, snr_db), len(payloads), axis=1)
        return [
            1000 * timed(partial(mimo.receive, link, np.pad(burst, ((0, 0), (64, 256)))), 1)[0]
            for burst in bursts
        ]

    yield "| link | median ms at 20 dB | slowest ms at 20 dB | slowest ms from −4 to 8 dB |"
    yield "|---|---|---|---|"
    for link in LINKS:
        good, bad = (
            milliseconds(link, 20),
            max(max(milliseconds(link, snr)) for snr in (-4, 0, 4, 8)),
        )
        yield f"| {link} | {np.median(good):.1f} | {max(good):.1f} | {bad:.0f} |"


def threads(cores: set[int]) -> Iterator[str]:
    link, seconds = mimo.BlindLink(), {}
    samples = on_air(link, payloads_for(link, 2000))
    os.sched_setaffinity(0, cores)
    for count in (1, 2) * 3:
        start = time.perf_counter()
        mimo.receive(link, samples, threads=count)
        seconds[count] = min(seconds.get(count, np.inf), time.perf_counter() - start)
    yield f"{link} receiver on two threads: {seconds[1] / seconds[2]:.2f} times, by the clock"
