# SPDX-License-Identifier: GPL-3.0-or-later
"""How time and memory grow."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, mimo
from gnuradio.mimo._messages import bytes_pdu, post
from gnuradio.mimo.experiments.signals import gaussian

from measure import in_new_process, on_air, payloads_for, timed
from modes import multiplexed
from streams import LINKS

_LARGE_JOBS = [
    (mimo.OfdmLink(), 1500, 20),
    (mimo.OfdmLink(), 15000, 0),
    (multiplexed(4, "16qam", "1/2"), 15000, 12),
    (mimo.WifiLink(4, 4, streams=4, constellation="qpsk"), 4000, 8),
]
"""Links, payload sizes and SNRs. At the low ones, frames need their later attempts."""


def _peak_megabytes() -> float:
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def _stream(
    link: mimo.Link, count: int, threads: int = 1, size: int = 500, snr_db: float = 20
) -> tuple[float, float]:
    """Samples per second and peak memory, while a receiver takes `count` samples."""
    graph, receiver = gr.top_block(), mimo.receiver(link, threads=threads)
    for port, row in enumerate(on_air(link, payloads_for(link, 10_000 // size or 1, size), snr_db)):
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
    seconds, _ = timed(lambda: [tracker.update(block).rho for block in observed], 1)
    return 100 / seconds, _peak_megabytes()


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
        rate, memory = in_new_process(partial(_stream, link, count))
        size = f", FFT {link.fft_size}" if isinstance(link, mimo.OfdmLink) else ""
        yield f"| {link}{size} | {count:.0e} | {rate / 1e6:.2f} | {memory:.0f} |"
    yield "\n| receiver | bytes | SNR | peak MB with 1 / 2 / 8 threads |\n|---|---|---|---|"
    for link, size, snr_db in _LARGE_JOBS:
        jobs = (partial(_stream, link, samples // 4, each, size, snr_db) for each in (1, 2, 8))
        peaks = " / ".join(f"{in_new_process(job)[1]:.0f}" for job in jobs)
        yield f"| {link} | {size:,} | {snr_db} dB | {peaks} |"
    yield "\n| tracker's taps | updates/s | peak MB |\n|---|---|---|"
    for taps in (16, 32, 64, 128):
        yield "| {} | {:.0f} | {:.0f} |".format(taps, *in_new_process(partial(_track, taps)))


def flood() -> Iterator[str]:
    early, late = in_new_process(partial(_flood, 1000))
    yield f"A sender outruns its link: peak {early:.0f} MB after 100 MB, {late:.0f} MB after 1 GB"
