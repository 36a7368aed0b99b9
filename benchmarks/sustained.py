# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample rate that each link keeps up with on bad input."""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr, mimo
from gnuradio.mimo.experiments.signals import gaussian

from measure import on_air, payloads_for
from modes import multiplexed
from streams import LINKS

_LINKS = (*LINKS, multiplexed(2, "16qam", "1/2"))


class _Run(NamedTuple):
    """Per CPU second."""

    megasamples: float
    megabits: float
    """Of good payloads."""
    skipped: float
    """The share of the bursts."""

    def __str__(self) -> str:
        return f"{self.megasamples:.3g} / {self.megabits:.2g} / {self.skipped:.0%}"


def _run(link: mimo.Link, samples: Any, live: bool) -> _Run:
    """From a source that is always ahead."""
    graph, receiver = gr.top_block(), mimo.receiver(link, live=live, keep_frames=True)
    for port, row in enumerate(samples):
        graph.connect(blocks.vector_source_c(row, True), (receiver, port))
    graph.start()
    marks = []
    for seconds in (0.2, 0.8):
        time.sleep(seconds)
        marks.append((receiver.samples(), receiver.skipped(), time.process_time()))
    graph.stop()
    graph.wait()
    count, skipped, seconds = np.subtract(marks[1], marks[0])
    frames = [
        frame
        for frame in mimo.links.take_frames(receiver)
        if marks[0][0] <= frame.start + frame.length < marks[1][0]
    ]
    bits = 8 * sum(len(frame.payload) for frame in frames if frame.ok)
    return _Run(
        count / seconds / 1e6, bits / seconds / 1e6, skipped / max(skipped + len(frames), 1)
    )


def _junk(link: mimo.Link, clean: Any) -> list[Any]:
    """The link's preamble with nothing after it, and noise that repeats as a preamble does."""
    period = 64 if isinstance(link, mimo.OfdmLink) else 32
    noise = gaussian(np.random.default_rng(0), link.rx, 100, 1, period)
    signs = np.array([1, 1, 1, -1, 1])[:, None]
    return [np.tile(clean[:, : 5 * period + 16], 50), (signs * noise).reshape(link.rx, -1)]


def sustained() -> Iterator[str]:
    yield "Each entry is MS/s / Mbit/s delivered / the share of the bursts that were skipped.\n"
    yield "| link | input | recorded | live |\n|---|---|---|---|"
    gr.logging().set_default_level(gr.log_levels.err)  # the warnings of skips would fill the table
    for link in _LINKS:
        inputs = {snr: on_air(link, payloads_for(link, 50), snr) for snr in (-4, 0, 4, 8, 12, 20)}
        recorded = {snr: _run(link, samples, False) for snr, samples in inputs.items()}
        slowest = min(recorded, key=recorded.__getitem__)
        for snr in dict.fromkeys((20, 12, slowest)):
            live = _run(link, inputs[snr], True)
            yield f"| {link.summary()} | {snr} dB | {recorded[snr]} | {live} |"
        junk = min(_run(link, samples, True) for samples in _junk(link, inputs[20]))
        yield f"| {link.summary()} | junk | | {junk} |"
