# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample rate that each link keeps up with on bad input, and on threads."""

import os
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import blocks, gr, mimo
from gnuradio.mimo.experiments.signals import gaussian

from measure import on_air, payloads_for
from modes import multiplexed
from streams import LINKS

_LINKS = (*LINKS, multiplexed(2, "16qam", "1/2"))


def _megasamples(link: mimo.Link, samples: Any, live: bool) -> float:
    """Per CPU second, from a source that is always ahead."""
    graph, receiver = gr.top_block(), mimo.receiver(link, live=live)
    for port, row in enumerate(samples):
        graph.connect(blocks.vector_source_c(row, True), (receiver, port))
    graph.start()
    marks = []
    for seconds in (0.2, 0.6):
        time.sleep(seconds)
        marks.append((receiver.samples(), time.process_time()))
    graph.stop()
    graph.wait()
    count, seconds = np.subtract(marks[1], marks[0])
    return float(count / seconds / 1e6)


def _junk(link: mimo.Link, clean: Any) -> list[Any]:
    """The link's preamble with nothing after it, and noise that repeats as a preamble does."""
    period = 64 if isinstance(link, mimo.OfdmLink) else 32
    noise = gaussian(np.random.default_rng(0), link.rx, 100, 1, period)
    signs = np.array([1, 1, 1, -1, 1])[:, None]
    return [np.tile(clean[:, : 5 * period + 16], 50), (signs * noise).reshape(link.rx, -1)]


def sustained() -> Iterator[str]:
    yield "| link | MS/s at 20 dB | the least from −4 to 12 dB: recorded | live | live, on junk |"
    yield "|---|---|---|---|---|"
    for link in _LINKS:
        clean, *weak = (on_air(link, payloads_for(link, 50), snr) for snr in (20, -4, 0, 4, 8, 12))
        least = (
            min(_megasamples(link, samples, live) for samples in inputs)
            for inputs, live in (
                ([clean], False),
                (weak, False),
                (weak, True),
                (_junk(link, clean), True),
            )
        )
        yield f"| {link.summary()} | " + " | ".join(f"{rate:.3g}" for rate in least) + " |"


def threads(cores: set[int]) -> Iterator[str]:
    os.sched_setaffinity(0, cores)
    yield "| link | gain from two threads, by the clock |\n|---|---|"
    for link in _LINKS:
        samples = on_air(link, payloads_for(link, 400, 1500))
        gains = [_seconds(link, samples, 1) / _seconds(link, samples, 2) for _ in range(7)]
        yield f"| {link.summary()} | {np.median(gains):.2f} |"


def _seconds(link: mimo.Link, samples: Any, count: int) -> float:
    start = time.perf_counter()
    mimo.receive(link, samples, threads=count)
    return time.perf_counter() - start
