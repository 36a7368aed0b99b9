# SPDX-License-Identifier: GPL-3.0-or-later
"""A named pipe that a block can write without waiting for its reader."""

import errno
import os
import threading
import time
from contextlib import suppress
from pathlib import Path

_PATIENCE_SECONDS = 5.0
"""A reader that takes nothing for so long at the end is given up. Wireshark is slow to start."""
_NAP_SECONDS = 0.005


class BufferedPipe:
    """A file whose bytes stay in `backlog` until the pipe has a reader, and room for them."""

    def __init__(self, path: Path) -> None:
        self.backlog = bytearray()
        self._path = path
        self._descriptor: int | None = None
        self._lock = threading.Lock()
        self._retrying = False

    def seekable(self) -> bool:
        return False

    def write(self, data: bytes) -> None:
        with self._lock:
            self.backlog += data

    def flush(self) -> None:
        """Pass on what the pipe takes at once, and the rest as soon as it does.

        Raises BrokenPipeError if its reader has left.
        """
        with self._lock:
            self._pass_on()
            if self.backlog and not self._retrying:
                self._retrying = True
                threading.Thread(target=self._retry, daemon=True).start()

    def _pass_on(self) -> None:
        try:
            if self.backlog and self._descriptor is None:
                self._descriptor = os.open(self._path, os.O_WRONLY | os.O_NONBLOCK)
            if self._descriptor is not None:
                del self.backlog[: os.write(self._descriptor, self.backlog)]
        except OSError as error:
            if error.errno not in (errno.ENXIO, errno.EAGAIN):  # no reader yet, and no room
                raise

    def _retry(self) -> None:
        while True:
            time.sleep(_NAP_SECONDS)
            with self._lock:
                self._retrying = False
                with suppress(OSError):  # the next flush meets it too, and reports it
                    self._pass_on()
                    self._retrying = bool(self.backlog)
                if not self._retrying:
                    return

    def close(self) -> None:
        """Pass on the backlog. Raises TimeoutError if the reader does not take it."""
        with self._lock:
            try:
                self._drain()
            finally:
                self.backlog.clear()
                if self._descriptor is not None:
                    os.close(self._descriptor)
                    self._descriptor = None

    def _drain(self) -> None:
        progress = time.monotonic()
        while before := len(self.backlog):
            self._pass_on()
            if len(self.backlog) < before:
                progress = time.monotonic()
            elif time.monotonic() > progress + _PATIENCE_SECONDS:
                raise TimeoutError(f"nothing has read its last {before:,} bytes")
            else:
                time.sleep(_NAP_SECONDS)
