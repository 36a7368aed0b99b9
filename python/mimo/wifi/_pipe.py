# SPDX-License-Identifier: GPL-3.0-or-later
"""A named pipe that a block can write without waiting for its reader."""

import errno
import os
import time
from pathlib import Path

_PATIENCE_SECONDS = 5.0
"""A reader that takes nothing for so long at the end is given up. Wireshark is slow to start."""
_NAP_SECONDS = 0.001


class BufferedPipe:
    """A file whose bytes stay in `backlog` until the pipe has a reader, and room for them."""

    def __init__(self, path: Path) -> None:
        self.backlog = bytearray()
        self._path = path
        self._descriptor: int | None = None

    def seekable(self) -> bool:
        return False

    def write(self, data: bytes) -> None:
        self.backlog += data

    def flush(self) -> None:
        """Pass on what the pipe takes at once. Raises BrokenPipeError if its reader has left."""
        try:
            if self._descriptor is None:
                self._descriptor = os.open(self._path, os.O_WRONLY | os.O_NONBLOCK)
            del self.backlog[: os.write(self._descriptor, self.backlog)]
        except OSError as error:
            if error.errno not in (errno.ENXIO, errno.EAGAIN):  # no reader yet, and no room
                raise

    def close(self) -> None:
        """Pass on the backlog. Raises TimeoutError if the reader does not take it."""
        try:
            progress = time.monotonic()
            while before := len(self.backlog):
                self.flush()
                if len(self.backlog) < before:
                    progress = time.monotonic()
                elif time.monotonic() > progress + _PATIENCE_SECONDS:
                    raise TimeoutError(f"nothing has read its last {before:,} bytes")
                else:
                    time.sleep(_NAP_SECONDS)
        finally:
            if self._descriptor is not None:
                os.close(self._descriptor)
                self._descriptor = None
