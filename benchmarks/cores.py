# SPDX-License-Identifier: GPL-3.0-or-later
"""What more cores give, and whether two keep up with live Wi-Fi."""

import itertools
import os
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr, mimo
from gnuradio.mimo.experiments.signals import gaussian

from measure import targets
from modes import MAIN_CASES, WIFI, Case

_ROUNDS = 21
_LIVE_SECONDS = 10
_WIFI_RATE = 20e6


def _seconds(*works: Callable[[], object]) -> float:
    """By the clock, for all side by side."""
    threads, start = [threading.Thread(target=work) for work in works], time.perf_counter()
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    return time.perf_counter() - start


def _thread_seconds(name: str) -> float:
    """The CPU time of the threads whose names begin so."""
    tasks = Path("/proc/self/task").iterdir()
    own = [task for task in tasks if (task / "comm").read_text().startswith(name)]
    return sum(int((task / "schedstat").read_text().split()[0]) for task in own) / 1e9


def _serial_share(link: mimo.Link, samples: Any, rate: float) -> float:
    """Of the CPU time, in the thread that conditions, searches and reads the headers."""
    # With so many threads and so slow a stream, it need not help with the payloads.
    graph, receiver = gr.top_block(), mimo.receiver(link, threads=8)
    for port, row in enumerate(samples[:, : 10**6]):
        source = blocks.vector_source_c(row, True)
        slowly = blocks.throttle(gr.sizeof_gr_complex, rate / 3)
        for block in (source, slowly):  # at full load it is not woken for every few samples either
            block.set_min_output_buffer(0, 1 << 16)
        graph.connect(source, slowly, (receiver, port))
    graph.start()
    readings = []
    for _ in range(2):  # the first second warms the decoders up
        time.sleep(1)
        # GNU Radio shortens a long name in its middle.
        readings.append((_thread_seconds("mimo_r"), _thread_seconds("mimo_decoder")))
    graph.stop()
    graph.wait()
    serial, parallel = np.diff(readings, axis=0)[0]
    return float(serial / (serial + parallel))


def threads(cores: set[int]) -> Iterator[str]:
    os.sched_setaffinity(0, sorted(cores)[:2])
    yield "| receiver | two threads | two receivers | serial share | 4 cores | 8 cores |"
    yield "|---" * 6 + "|"
    others = {"4×4 blind": Case(mimo.BlindLink()), "4×4 image": Case(mimo.ImageLink())}
    for name, case in (MAIN_CASES | others).items():
        samples = np.tile(case.samples(100), 6)
        one, two = (partial(mimo.receive, case.link, samples, threads=count) for count in (1, 2))
        times = [(_seconds(two), _seconds(one), _seconds(one, one) / 2) for _ in range(_ROUNDS)]
        threaded, alone, apart = np.transpose(times)
        # A shared machine's speed drifts, so each time is compared with its own round's.
        gain, ceiling = np.median([alone / threaded, alone / apart], axis=1)
        share = _serial_share(case.link, samples, samples.shape[1] / alone.min())
        expected = (f"{min(count * gain / 2, max(1 / share, gain)):.1f}" for count in (4, 8))
        yield f"| {name} | {gain:.2f} | {ceiling:.2f} | {share:.0%} | {' | '.join(expected)} |"


def _half_full_air(bursts: int) -> Any:
    """Each burst is followed by as long a pause."""
    link, rng = WIFI.link, np.random.default_rng(0)
    busy = WIFI._replace(snr_db=100).samples(bursts)[:, : bursts * link.burst_length(1500)]
    busy = busy.reshape(link.rx, bursts, -1)
    pause = busy.shape[2] - 2 * link.pad_after
    air = np.pad(busy, ((0, 0), (0, 0), (0, pause))).reshape(link.rx, -1)
    deviation = link.amplitude * np.sqrt(link.tx) * 10 ** (-WIFI.snr_db / 20)
    return (air + deviation * gaussian(rng, *air.shape)).astype(np.complex64)


class _Player(gr.sync_block):
    """Plays `air` again and again at Wi-Fi's pace. A radio would need `behind` as its buffer."""

    def __init__(self, air: Any, repeats: int) -> None:
        super().__init__("player", None, [np.complex64] * len(air))
        for port in range(len(air)):
            self.set_min_output_buffer(port, 1 << 16)
        self._air, self._end = air, repeats * air.shape[1]
        self._start: float | None = None
        self.behind = 0.0

    def work(self, _inputs: Any, outputs: Any) -> int:
        done, self._start = self.nitems_written(0), self._start or time.perf_counter()
        if done == self._end:
            return -1
        self.behind = max(self.behind, time.perf_counter() - self._start - done / _WIFI_RATE)
        piece = self._air[:, done % self._air.shape[1] :][:, : len(outputs[0])]
        due = self._start + (done + piece.shape[1]) / _WIFI_RATE
        time.sleep(max(due - time.perf_counter(), 0))
        for output, row in zip(outputs, piece, strict=True):
            output[: len(row)] = row
        return int(piece.shape[1])


def live_wifi(cores: set[int]) -> Iterator[str]:
    os.sched_setaffinity(0, sorted(cores)[:2])
    yield "| instructions | bursts | arrived | with less effort | most behind | cores busy |"
    yield "|---" * 6 + "|"
    bursts = 100
    air = _half_full_air(bursts)
    repeats = round(_LIVE_SECONDS * _WIFI_RATE / air.shape[1])
    for target in targets():
        mimo.use_vector_target(target)
        graph, player, frames = gr.top_block(), _Player(air, repeats), Counter[str]()
        receiver = mimo.receiver(WIFI.link, threads=2, live=True, keep_frames=True)
        for port in range(len(air)):
            graph.connect((player, port), (receiver, port))
        running, busy = threading.Thread(target=graph.run), time.process_time()
        running.start()
        for alive in itertools.chain(iter(running.is_alive, False), [False]):
            time.sleep(0.05 * alive)
            for frame in mimo.links.take_frames(receiver):
                frames.update(arrived=frame.ok, hurried=frame.effort is not None)
        yield (
            f"| {target} | {repeats * bursts:,} | {frames['arrived']:,} | {frames['hurried']:,} "
            f"| {1e3 * player.behind:.0f} ms | {(time.process_time() - busy) / _LIVE_SECONDS:.2f} |"
        )
    mimo.use_vector_target(targets()[0])
