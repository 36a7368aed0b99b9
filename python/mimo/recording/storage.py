# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a recording's bytes are: in a file, in a member of an archive, or in a pipe."""

import hashlib
import itertools
import lzma
import os
import select
import tarfile
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

STANDARD_STREAM = Path("-")
_MOST_MEMBERS = 10_000
_WAIT_SECONDS = 0.1
_BLOCK = 1 << 20


@contextmanager
def _unpacking(path: Path) -> Iterator[None]:
    try:
        yield
    except (tarfile.TarError, zipfile.BadZipFile, EOFError, zlib.error, lzma.LZMAError) as error:
        raise ValueError(f"{path} is a truncated or damaged archive, or none") from error
    except OSError as error:
        if error.filename:
            raise
        raise ValueError(f"{path} is a damaged archive: {error}") from None
    except RuntimeError as error:  # a password, or an unknown compression
        raise ValueError(f"{path} cannot be unpacked: {error}") from None


@dataclass(frozen=True)
class Stored:
    """A file of `size` bytes, or a `member` of an archive."""

    path: Path
    size: int
    member: tarfile.TarInfo | zipfile.ZipInfo | None = None
    copy: "Spool | None" = None
    """Holds the bytes, if `path` is a pipe."""

    @classmethod
    def at(cls, path: Path) -> "Stored":
        return cls(path, path.stat().st_size)

    def __str__(self) -> str:
        return str(self.path)

    @property
    def on_disk(self) -> Path:
        return self.copy.path if self.copy else self.path

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        if isinstance(self.member, zipfile.ZipInfo):
            with _unpacking(self.path), zipfile.ZipFile(self.on_disk) as zipped:
                yield zipped.open(self.member)
        elif self.member:
            with _unpacking(self.path), tarfile.open(self.on_disk) as archive:
                member = archive.extractfile(self.member)
                assert member is not None
                yield member
        else:
            with self.on_disk.open("rb") as file:
                yield file

    def head(self, count: int) -> bytes:
        with self.open() as file:
            return file.read(count)

    def blocks(self, offset: int = 0, count: int = _BLOCK) -> Iterator[bytes]:
        with self.open() as file:
            file.seek(offset)
            while block := file.read(count):
                yield block

    def sha512(self) -> str:
        digest = hashlib.sha512()
        for block in self.blocks():
            digest.update(block)
        return digest.hexdigest()

    def members(self, zipped: bool) -> dict[str, "Stored"]:
        """The files in a zip or tar archive by their names, without macOS's resource forks."""
        entries: list[tuple[str, int, tarfile.TarInfo | zipfile.ZipInfo]]
        with _unpacking(self.path):
            if zipped:
                with zipfile.ZipFile(self.on_disk) as packed:
                    entries = [(each.filename, each.file_size, each) for each in packed.infolist()]
            else:
                with tarfile.open(self.on_disk) as archive:
                    first = itertools.islice(archive, _MOST_MEMBERS + 1)
                    entries = [(each.name, each.size, each) for each in first]
        if len(entries) > _MOST_MEMBERS:
            raise ValueError(f"{self} holds more files than the limit of {_MOST_MEMBERS:,}")
        return {
            name.replace("\\", "/"): Stored(self.path, size, entry, self.copy)
            for name, size, entry in entries
            if (entry.isfile() if isinstance(entry, tarfile.TarInfo) else not entry.is_dir())
            and not Path(name).name.startswith("._")
        }


class Spool:
    """A temporary file, which lasts as long as this object."""

    def __init__(self) -> None:
        descriptor, name = tempfile.mkstemp(prefix="gr_mimo-")
        os.close(descriptor)
        self.path = Path(name)
        weakref.finalize(self, self.path.unlink, missing_ok=True)


def is_pipe(path: Path) -> bool:
    return path == STANDARD_STREAM or path.is_fifo() or path.is_char_device() or path.is_socket()


class Pipe:
    """Standard input or a named pipe. Its `head` can be read again, and the rest only once."""

    size = None

    def __init__(self, path: Path) -> None:
        self.path = path
        self._descriptor = os.dup(0) if path == STANDARD_STREAM else os.open(path, os.O_RDONLY)
        weakref.finalize(self, os.close, self._descriptor)
        if os.isatty(self._descriptor):
            raise ValueError(f"{self} is a terminal: pipe the data into it, or name a file")
        self._head = bytearray()
        self._used = False

    def __str__(self) -> str:
        return "standard input" if self.path == STANDARD_STREAM else str(self.path)

    def head(self, count: int) -> bytes:
        while len(self._head) < count and (more := os.read(self._descriptor, _BLOCK)):
            self._head += more
        return bytes(self._head[:count])

    def blocks(self, offset: int = 0, count: int = _BLOCK) -> Iterator[bytes]:
        """The bytes as they arrive. Empty blocks fill a pause, so that the reader can stop."""
        if self._used:
            raise ValueError(f"{self} is a pipe, and can be read only once")
        self._used = True
        self.head(offset)
        for first in range(offset, len(self._head), count):
            yield bytes(self._head[first : first + count])
        while True:
            if not select.select([self._descriptor], [], [], _WAIT_SECONDS)[0]:
                yield b""
            elif block := os.read(self._descriptor, count):
                yield block
            else:
                return

    def stored(self, most: int) -> Stored:
        """A temporary copy of at most `most` bytes, for a format that is not read in order."""
        spool = Spool()
        with spool.path.open("wb") as file:
            for block in self.blocks():
                file.write(block)
                if file.tell() > most:
                    raise ValueError(f"{self} holds more than the limit of {most:,} bytes")
            return Stored(self.path, file.tell(), copy=spool)
