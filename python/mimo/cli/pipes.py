# SPDX-License-Identifier: GPL-3.0-or-later
"""Standard output in the place of a file, which the commands call "-"."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import IO

from ..links import Link
from ..recording import RecordingWriter
from ..recording.storage import STANDARD_STREAM
from ..recording.writer import PipeWriter


def is_standard_output(path: Path) -> bool:
    return path in (STANDARD_STREAM, Path("/dev/stdout"))


@contextmanager
def _standard_output() -> Iterator[IO[bytes]]:
    """Standard output for data alone. All text goes to standard error, even GNU Radio's log."""
    sys.stdout.flush()
    file = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield file
        file.flush()
    except BrokenPipeError:
        raise ValueError("standard output was closed before all was written") from None
    finally:
        os.dup2(file.fileno(), 1)
        with suppress(BrokenPipeError):
            file.close()


@contextmanager
def recording_writer(
    path: Path, channels: int, rate: float, link: Link | None, frequency: float | None
) -> Iterator[RecordingWriter]:
    """A writer of SigMF, or of raw cf32 for "-". Unless it is closed, its files are discarded."""
    if is_standard_output(path):
        if os.isatty(1):
            raise ValueError("standard output is a terminal: pipe the samples on, or name a file")
        with _standard_output() as file:
            yield PipeWriter(file, channels)
        return
    writer = RecordingWriter(path, channels, rate, link, frequency)
    try:
        yield writer
    finally:
        writer.discard()


class Destination:
    """Where received files go. For "-" they are put together in a temporary folder first."""

    def __init__(self, path: Path, pipe: IO[bytes] | None = None) -> None:
        self.path = path
        self.pipe = pipe
        self._delivered: set[Path] = set()

    def deliver(self, file: Path) -> None:
        """Pass on a `file` that will not change any more."""
        if self.pipe and file not in self._delivered:
            self._delivered.add(file)
            with file.open("rb") as content:
                shutil.copyfileobj(content, self.pipe)
            self.pipe.flush()

    def rename(self, text: str) -> str:
        """`text`, without the names of temporary files."""
        return text.replace(str(self.path), "standard output") if self.pipe else text


@contextmanager
def destination(path: Path) -> Iterator[Destination]:
    if not is_standard_output(path):
        yield Destination(path)
        return
    with tempfile.TemporaryDirectory(prefix="gr_mimo-") as folder, _standard_output() as file:
        yield Destination(Path(folder, "file"), file)
