# SPDX-License-Identifier: GPL-3.0-or-later
"""How long a running receiver takes over one frame, good or bad."""

import os
import queue
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr, mimo

from measure import on_air, payloads_for
from streams import LINKS

FRAMES = 90  # or a tenth as many pictures
LAST_SAMPLES = 64
BAD_SNRS_DB = range(-2, 11, 2)


class _Stopwatch(gr.basic_block):
    def __init__(self) -> None:
        super().__init__("stopwatch", None, None)
        self.times: queue.SimpleQueue[float] = queue.SimpleQueue()
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self._note)

    def _note(self, _message: Any) -> None:
        self.times.put(time.perf_counter())


class _LiveReceiver:
    """A receiver that gets its samples through a pipe, when they are written."""

    def __init__(self, link: mimo.Link) -> None:
        reading, writing = os.pipe()
        self._pipe = os.fdopen(writing, "wb")
        self._graph, self._stopwatch = gr.top_block(), _Stopwatch()
        streams, receiver = (
            blocks.vector_to_streams(gr.sizeof_gr_complex, link.rx),
            mimo.receiver(link),
        )
        self._graph.connect(
            blocks.file_descriptor_source(gr.sizeof_gr_complex * link.rx, reading), streams
        )
        for port in range(link.rx):
            self._graph.connect((streams, port), (receiver, port))
        self._graph.msg_connect(receiver, "stats", self._stopwatch, "in")
        self._graph.start()

    def feed(self, samples: Any) -> float:
        """Returns the time at which the samples began to arrive."""
        data, start = samples.T.tobytes(), time.perf_counter()
        self._pipe.write(data)
        self._pipe.flush()
        return start

    def milliseconds(self, samples: Any) -> float:
        """From feeding the end of a frame to the receiver's message on it."""
        start, times = self.feed(samples), self._stopwatch.times
        try:
            return 1000 * (times.get(timeout=2) - start)
        except queue.Empty:  # it went unnoticed
            return 0

    def settle(self) -> None:
        """Waits until the process has fallen idle, and forgets earlier messages."""
        busy = 1.0
        while busy > 0.001:
            before = time.process_time()
            time.sleep(0.005)
            busy = time.process_time() - before
        while not self._stopwatch.times.empty():
            self._stopwatch.times.get()

    def close(self) -> None:
        self._pipe.close()
        self._graph.wait()


def _times(receiver: _LiveReceiver, link: mimo.Link, snr_db: float, paced: bool) -> list[float]:
    """Each frame meets another channel. If `paced`, all but its last samples have come earlier."""
    found = []
    for seed, payload in enumerate(payloads_for(link, FRAMES)):
        burst = on_air(link, [payload], snr_db, seed)
        early = link._samples_for(payload) - link.pad_after - LAST_SAMPLES if paced else 0
        receiver.feed(burst[:, :early])
        receiver.settle()
        found.append(receiver.milliseconds(burst[:, early:]))
    return found


def latency() -> Iterator[str]:
    yield "| link | last sample to PDU | whole frame | slowest frame from −2 to 10 dB |"
    yield "|---|---|---|---|"
    for link in LINKS:
        receiver = _LiveReceiver(link)
        _times(receiver, link, 20, paced=False)
        paced, whole = (_times(receiver, link, 20, paced) for paced in (True, False))
        slowest = max(max(_times(receiver, link, snr, paced=False)) for snr in BAD_SNRS_DB)
        receiver.close()
        yield (
            f"| {link} | {np.median(paced):.2f} / {max(paced):.2f} ms "
            f"| {np.median(whole):.2f} / {max(whole):.2f} ms | {slowest:.1f} ms |"
        )
