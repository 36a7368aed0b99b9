# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C in the gr_mimo command.

Python raises KeyboardInterrupt wherever the main thread happens to be. In an import it may become
another error, and while a flowgraph runs it leaves the blocks' threads with no owner.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

STATUS = 130
_PATIENCE_SECONDS = 5


class Interrupts:
    """Records Ctrl-C while it is entered. With `raising`, the first also raises as usual.

    Another Ctrl-C, some seconds after the first, ends a process that does not stop.
    """

    def __init__(self, raising: bool = False) -> None:
        self._raising = raising
        self._first: float | None = None

    @property
    def happened(self) -> bool:
        return self._first is not None

    def __enter__(self) -> "Interrupts":
        self._outer = signal.getsignal(signal.SIGINT)
        self._active = threading.current_thread() is threading.main_thread() and callable(
            self._outer
        )
        if self._active:
            signal.signal(signal.SIGINT, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        if self._active:
            # An enclosing one must not raise again while the first is being reported.
            if isinstance(outer := getattr(self._outer, "__self__", None), Interrupts):
                outer._first = outer._first or self._first
            signal.signal(signal.SIGINT, self._outer)

    def _handle(self, *_: object) -> None:
        if self._first is None:
            self._first = time.monotonic()
            if self._raising:
                raise KeyboardInterrupt
        elif time.monotonic() > self._first + _PATIENCE_SECONDS:
            _leave("interrupted again, so whatever was being written is incomplete")


@contextmanager
def postponed() -> Iterator[Interrupts]:
    """Ctrl-C from within raises KeyboardInterrupt only at the end."""
    with Interrupts() as interrupts:
        yield interrupts
    if interrupts.happened:
        raise KeyboardInterrupt


@contextmanager
def explaining(incomplete: Callable[[], str]) -> Iterator[None]:
    """Give a KeyboardInterrupt from within the text of what is `incomplete`."""
    try:
        yield
    except KeyboardInterrupt:
        raise KeyboardInterrupt(incomplete()) from None


def leave_quietly(reason: str) -> None:
    """From now on, Ctrl-C ends the gr_mimo command at once. Other programs are left alone."""
    is_command = bool(sys.argv) and Path(sys.argv[0]).name == "gr_mimo"
    is_main = threading.current_thread() is threading.main_thread()
    if is_command and is_main and callable(signal.getsignal(signal.SIGINT)):
        signal.signal(signal.SIGINT, lambda *_: _leave(reason))


def _leave(reason: str) -> None:
    os.write(2, f"gr_mimo: {reason}\n".encode())
    os._exit(STATUS)


# The command imports the whole package, which takes a while, before any of its own code runs.
leave_quietly("interrupted before anything was done")
