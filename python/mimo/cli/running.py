# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph from the command line."""

import threading
from collections.abc import Callable, Iterator
from typing import TypeVar

from gnuradio import gr

Item = TypeVar("Item")


def connect_streams(
    graph: gr.top_block, source: gr.basic_block, sink: gr.basic_block, count: int
) -> None:
    for port in range(count):
        graph.connect((source, port), (sink, port))


def run_and_poll(graph: gr.top_block, poll: Callable[[], list[Item]]) -> Iterator[Item]:
    """Run `graph` to its end, yielding what `poll` finds ten times a second."""
    graph.start()
    waiter = threading.Thread(target=graph.wait)
    waiter.start()
    try:
        while waiter.is_alive():
            waiter.join(0.1)
            yield from poll()
    finally:
        graph.stop()
        waiter.join()
    yield from poll()
