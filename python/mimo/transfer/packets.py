# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets of a file transfer, as docs/frame-format.md defines them."""

import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .._arguments import integer
from .._files import PathLike, check_writable
from .._native import MAX_PAYLOAD_BYTES

_MARK = 0xF1  # a file packet, of version 1
_HEADER = struct.Struct(">BIIHI")  # mark, then Identity, then index
MAX_FILE_BYTES = 2**32 - 1
MAX_PACKETS = 2**24


class Identity(NamedTuple):
    """What all packets of one file share."""

    checksum: int
    size: int
    piece: int

    @property
    def packets(self) -> int:
        return max(-(-self.size // self.piece), 1)


def _checksum(path: Path) -> int:
    checksum = 0
    with path.open("rb") as file:
        while data := file.read(1 << 20):
            checksum = zlib.crc32(data, checksum)
    return checksum


class Splitter:
    """The packets of a file, each of at most `packet_bytes`, read as they are needed."""

    def __init__(self, path: PathLike, packet_bytes: int = 500) -> None:
        piece = (
            integer("packet_bytes", packet_bytes, _HEADER.size + 1, MAX_PAYLOAD_BYTES)
            - _HEADER.size
        )
        self.path = Path(path)
        self.size = self.path.stat().st_size
        if not self.path.is_file():
            raise ValueError(f"{path} is not a regular file")
        if self.size > MAX_FILE_BYTES:
            raise ValueError(f"{path} has {self.size:,} bytes, and the limit is {MAX_FILE_BYTES:,}")
        if self.size > MAX_PACKETS * piece:
            raise ValueError(
                f"packet_bytes={packet_bytes} splits {path} into over {MAX_PACKETS:,} packets"
            )
        self._identity = Identity(_checksum(self.path), self.size, piece)

    def __len__(self) -> int:
        return self._identity.packets

    def __iter__(self) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            for index in range(len(self)):
                yield _HEADER.pack(_MARK, *self._identity, index) + file.read(self._identity.piece)


class ReceivedFile:
    """A file that is being put together on disk. What has not arrived reads as zeros."""

    def __init__(self, path: Path, identity: Identity) -> None:
        self.path = path
        self._identity = identity
        self._arrived = bytearray(identity.packets)
        with path.open("wb") as file:
            file.truncate(identity.size)

    @property
    def packets(self) -> int:
        return len(self._arrived)

    @property
    def delivered(self) -> int:
        return self._arrived.count(1)

    def missing(self) -> list[range]:
        """The runs of packets that have not arrived, counted from zero."""
        return [range(*gap.span()) for gap in re.finditer(b"\0+", self._arrived)]

    def intact(self) -> bool:
        """All packets have arrived, and the file on disk has the sender's checksum."""
        return self.delivered == self.packets and _checksum(self.path) == self._identity.checksum

    def summary(self) -> str:
        if self.intact():
            return f"{self.path}: complete, {self._identity.size:,} bytes"
        gaps = self.missing()
        if not gaps:
            return f"{self.path}: all packets arrived, but the file's checksum fails"
        listed = [f"{gap[0]}" if len(gap) == 1 else f"{gap[0]}-{gap[-1]}" for gap in gaps[:20]]
        more = f" and {len(gaps) - 20} more runs" if len(gaps) > 20 else ""
        holes = f"{', '.join(listed)}{more}"
        return f"{self.path}: incomplete, with zeros for packets {holes} of {self.packets}"

    def _store(self, index: int, data: bytes) -> None:
        with self.path.open("r+b") as file:
            file.seek(index * self._identity.piece)
            file.write(data)
        self._arrived[index] = 1


class Assembler:
    """Writes packets, in any order, to `path`. Further files get a number before the suffix.

    Nothing is written until a packet arrives.
    """

    def __init__(self, path: PathLike) -> None:
        self._path = Path(path)
        check_writable(self._path)
        self._files: dict[Identity, ReceivedFile] = {}

    @property
    def files(self) -> list[ReceivedFile]:
        return list(self._files.values())

    def summary(self) -> str:
        lines = [file.summary() for file in self.files]
        return "\n".join(lines) or f"{self._path}: not written, since no packet arrived"

    def add(self, packet: bytes) -> bool:
        """Store a packet. Returns False if it is not a packet of a file."""
        if len(packet) < _HEADER.size:
            return False
        mark, checksum, size, piece, index = _HEADER.unpack_from(packet)
        identity = Identity(checksum, size, piece)
        data = packet[_HEADER.size :]
        if mark != _MARK or piece == 0 or not index < identity.packets <= MAX_PACKETS:
            return False
        if len(data) != min(piece, size - index * piece):
            return False
        if identity not in self._files:
            number = len(self._files) + 1
            path = (
                self._path if number == 1 else self._path.with_stem(f"{self._path.stem}-{number}")
            )
            self._files[identity] = ReceivedFile(path, identity)
        self._files[identity]._store(index, data)
        return True
