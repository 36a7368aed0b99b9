# SPDX-License-Identifier: GPL-3.0-or-later
"""How often each block asks the heap for memory, once it is warm."""

import ctypes
import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
from gnuradio import blocks, gr, mimo
from gnuradio.mimo._messages import bytes_pdu, post, post_done
from gnuradio.mimo.experiments.signals import gaussian

from measure import compiled, in_new_process, on_air

COMPLEX = gr.sizeof_gr_complex


def _requests(graph: Any) -> int:
    count = ctypes.CDLL(None).heap_requests
    before = count()
    graph.run()
    return int(count() - before)


def _fed(make: Callable[[], Any], rows: Any, repeats: int, items: int = 1) -> int:
    """The requests while a new block takes in `rows` so many times, in vectors of `items`."""
    graph, block = gr.top_block(), make()
    for port, row in enumerate(rows):
        head = blocks.head(COMPLEX * items, repeats * len(row) // items)
        graph.connect(blocks.vector_source_c(row, True, items), head, (block, port))
    outputs = block.output_signature()
    for port in range(outputs.min_streams()):
        graph.connect((block, port), blocks.null_sink(outputs.sizeof_stream_item(port)))
    return _requests(graph)


def _sent(link: mimo.Link, size: int, frames: int) -> int:
    graph, transmitter = gr.top_block(), mimo.transmitter(link)
    for port in range(link.tx):
        graph.connect((transmitter, port), blocks.null_sink(COMPLEX))
    for _ in range(frames):
        post(transmitter, "pdus", bytes_pdu(bytes(size)))
    post_done(transmitter)
    return _requests(graph)


def _each(requests: Callable[[int], int], count: int) -> float:
    """The requests for one more unit of work. Runs of two lengths have the same set-up."""
    requests(1)
    return max(requests(2 * count) - requests(count), 0) / count


def _rows() -> list[str]:
    rng, rows = np.random.default_rng(0), []
    for link in (mimo.OfdmLink(), mimo.BlindLink()):
        for size, frames in ((500, 50), (20_000, 5)):
            samples = on_air(link, [rng.bytes(size)] * frames)
            heard = _each(partial(_fed, partial(mimo.receiver, link), samples), 4) / frames
            sent = _each(partial(_sent, link, size), 4 * frames)
            rows.append(
                f"| {link} receiver / transmitter | {size:,} bytes | {heard:.0f} / {sent:.0f} |"
            )

    noise = gaussian(rng, 4, 22 * 4 * 100).astype(np.complex64)
    tracker = partial(mimo.hbkf.tracker_block, mimo.hbkf.Tracker(64, 32, range(0, 64, 3)), 2, 2)
    emulator = partial(
        mimo.channel_emulator, mimo.Channel(profile="vehicular-a", doppler=1e-4, sro_ppm=10)
    )
    for name, make, inputs, items in (
        ("2×2 OfdmLink receiver on noise", partial(mimo.receiver, mimo.OfdmLink()), 2, 1),
        ("4×4 detector", partial(mimo.detector_block, channel=np.eye(4)), 4, 1),
        ("2×2 emulator", emulator, 2, 1),
        ("2×2 tracker", tracker, 1, 22 * 4),
        ("GNU Radio's `copy`", partial(blocks.copy, COMPLEX), 1, 1),
    ):
        requests = _each(partial(_fed, make, noise[:inputs], items=items), 20)
        rows.append(f"| {name} | {noise.shape[1] // items:,} items | {requests:.0f} |")
    return rows


def allocations() -> Iterator[str]:
    yield "| block | work | requests to the heap |\n|---|---|---|"
    with (
        compiled("count_allocations.cc") as counter,
        mock.patch.dict(os.environ, LD_PRELOAD=counter),
    ):
        yield from in_new_process(_rows)
