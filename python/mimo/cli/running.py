# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph from the command line."""

import sys
import threading
import time
from collections.abc import Callable

from gnuradio import gr

from .._interrupts import postponed
from .._progress import progress_bar

_LOG_SECONDS = 2


def connect_streams(
    graph: gr.top_block, source: gr.basic_block, sink: gr.basic_block, count: int
) -> None:
    for port in range(count):
        graph.connect((source, port), (sink, port))


def run_and_poll(graph: gr.top_block, poll: Callable[[], bool | None]) -> None:
    """Run `graph` until it ends or `poll` returns True.

    `poll` is called ten times a second, and once more at the end. Ctrl-C raises KeyboardInterrupt,
    but only after that, when every block has stopped.
    """
    with postponed() as interrupts:
        graph.start()
        waiter = threading.Thread(target=graph.wait)
        waiter.start()
        try:
            while waiter.is_alive() and not interrupts.happened and not poll():
                waiter.join(0.1)
        finally:
            graph.stop()
            waiter.join()
        poll()


class StatusLine:
    """A progress bar and a status text, shown on a terminal.

    In a log or a pipe it shows nothing, unless it is `live`. It then prints the status text every
    two seconds.
    """

    def __init__(self, total: int | None, unit: str, live: bool = False) -> None:
        self._bar = progress_bar(
            total=total,
            unit=unit,
            unit_scale=unit == "S",
            dynamic_ncols=True,
            miniters=0,
            bar_format="{elapsed}{postfix}" if live else None,
        )
        self._logging = live and self._bar.disable
        self._due = time.monotonic() + _LOG_SECONDS

    def __enter__(self) -> "StatusLine":
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()

    def show(self, done: int, words: str = "") -> None:
        self._bar.set_postfix_str(words, refresh=False)
        self._bar.update(done - self._bar.n)
        if self._logging and time.monotonic() >= self._due:
            self._due = time.monotonic() + _LOG_SECONDS
            print(words, file=sys.stderr, flush=True)
