# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver knows of a header before it arrives."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._arguments import Samples, flag, integer, integers
from ..coding import scrambler
from . import jpeg

MOST_HEADER_BYTES = 65536
MOST_CANDIDATE_BYTES = 1 << 22

Bytes = NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Field:
    """Bytes that change together, and the values that they can take."""

    positions: NDArray[np.intp]
    options: Bytes
    """[option, position], all equally likely."""


@dataclass(frozen=True, eq=False)
class FieldSymbols:
    """A field's share in the symbols. Each bit is one I or Q, so the shares simply add."""

    times: NDArray[np.intp]
    options: Samples
    """[option, tx, time]."""


class HeaderModel:
    """Hard bytes, which every header has, and soft fields, which each take one of a few values.

    A header is sent as scrambled QPSK, filling the antennas time by time. Scrambling makes it
    nearly as good as orthogonal pilots.
    """

    def __init__(
        self, template: bytes, fields: Sequence[Field] = (), tx: int = 4, scramble: bool = True
    ) -> None:
        """`template` is any header of the model. No two of the `fields` may share a byte."""
        self.tx = integer("tx", tx, 1, 8)
        if not isinstance(template, (bytes, bytearray, memoryview, np.ndarray)):
            raise ValueError("template must be a bytes object")
        self.template = bytes(template)
        self.fields = tuple(fields)
        size = len(self.template)
        if not 1 <= size <= MOST_HEADER_BYTES:
            raise ValueError(f"template has {size} bytes, but must have 1 to {MOST_HEADER_BYTES}")
        self.length = -(-4 * size // self.tx)
        """Symbols on each antenna."""
        count = 2 * self.tx * self.length
        self._whitening = (
            scrambler(count) if flag("scramble", scramble) else np.zeros(count, np.uint8)
        )

        soft = np.concatenate([np.zeros(0, int), *(field.positions for field in self.fields)])
        if len(np.unique(soft)) < len(soft) or not ((soft >= 0) & (soft < size)).all():
            raise ValueError("fields must lie within the template and share no byte")
        self.hard_bytes = size - len(soft)
        self.field_symbols = [self._field_symbols(field) for field in self.fields]
        levels = self._levels(np.frombuffer(self.template, np.uint8))
        levels[_bit_positions(soft)] = 0
        self.hard_symbols = self._antennas(levels)
        """[tx, time], with zero for each I and Q that a field decides."""

    @classmethod
    def from_headers(
        cls, candidates: Iterable[bytes], tx: int = 4, *, scramble: bool = True
    ) -> "HeaderModel":
        """Learn the model of exactly these equally long headers.

        Bytes that vary are split into fields that vary independently, as far as the list allows.
        """
        if isinstance(candidates, (bytes, bytearray, str)) or not isinstance(candidates, Iterable):
            raise ValueError("candidates must be a list of bytes objects")
        headers = list(candidates)
        if not headers or not all(
            isinstance(header, (bytes, bytearray, memoryview)) for header in headers
        ):
            raise ValueError("candidates must hold one or more bytes objects")
        sizes = sorted({len(header) for header in headers})
        if len(sizes) > 1 or sizes[0] == 0:
            raise ValueError(
                f"candidates must be equally long and not empty, but have {sizes} bytes"
            )
        if sizes[0] * len(headers) > MOST_CANDIDATE_BYTES:
            raise ValueError(f"candidates hold more than {MOST_CANDIDATE_BYTES} bytes in all")
        table = np.frombuffer(b"".join(sorted(set(map(bytes, headers)))), np.uint8).reshape(
            -1, sizes[0]
        )
        fields = [
            Field(positions, np.unique(table[:, positions], axis=0))
            for positions in _independent_groups(table)
        ]
        return cls(table[0].tobytes(), fields, tx, scramble)

    @classmethod
    def from_jpeg(
        cls,
        sizes: Iterable[int | tuple[int, int]] = (64, 128, 256, 512),
        qualities: Iterable[int] = (35, 55, 75, 95),
        tx: int = 4,
        *,
        colour: bool = False,
    ) -> "HeaderModel":
        """The headers that libjpeg writes for these `sizes`, each a side or (width, height).

        The defaults are the paper's 16 headers, of 260 hard bytes and 68 soft ones.
        """
        if not isinstance(sizes, Iterable):
            raise ValueError(f"sizes={sizes!r} must be a list of sides, or of (width, height)")
        shapes = [
            integers("sizes", (size, size) if np.ndim(size) == 0 else size, 2) for size in sizes
        ]
        levels = [
            integer("qualities", quality, 1, 100)
            for quality in integers("qualities", qualities, 100)
        ]
        if (
            not shapes
            or not levels
            or any(len(shape) != 2 or not 0 < min(shape) <= max(shape) < 65536 for shape in shapes)
        ):
            raise ValueError(
                "sizes and qualities must not be empty, and sides must be from 1 to 65535"
            )
        headers = [
            jpeg.Format(colour, False, level, width, height).header()
            for width, height in shapes
            for level in levels
        ]
        return cls.from_headers(headers, tx)

    def symbols(self, header: bytes) -> Samples:
        """[tx, time] for a header of the model's length."""
        size = len(self.template)
        if not isinstance(header, (bytes, bytearray, memoryview)) or len(header) != size:
            raise ValueError(f"header must be {size} bytes")
        return self._antennas(self._levels(np.frombuffer(header, np.uint8)))

    def header(self, choices: Sequence[int]) -> bytes:
        """The header in which each field takes the option of this number."""
        header = np.frombuffer(self.template, np.uint8).copy()
        for field, choice in zip(self.fields, choices, strict=True):
            header[field.positions] = field.options[choice]
        return header.tobytes()

    def slice(self, symbols: Samples) -> bytes:
        """The bytes whose `symbols` [tx, time] lie nearest."""
        levels = np.ascontiguousarray(symbols.T, np.complex64).view(np.float32).ravel()
        return np.packbits((levels > 0) ^ self._whitening)[: len(self.template)].tobytes()

    def _levels(self, header: Bytes) -> NDArray[np.float32]:
        bits = self._whitening.copy()
        bits[: 8 * len(header)] ^= np.unpackbits(header)
        return _level(bits)

    def _antennas(self, levels: NDArray[np.float32]) -> Samples:
        pairs = levels.view(np.complex64)
        return pairs.reshape(*levels.shape[:-1], -1, self.tx).swapaxes(-1, -2).copy()

    def _field_symbols(self, field: Field) -> FieldSymbols:
        bits = _bit_positions(field.positions)
        times, slots = np.unique(bits // (2 * self.tx), return_inverse=True)
        levels = np.zeros((len(field.options), len(times) * 2 * self.tx), np.float32)
        values = np.unpackbits(field.options, axis=1) ^ self._whitening[bits]
        levels[:, slots * 2 * self.tx + bits % (2 * self.tx)] = _level(values)
        return FieldSymbols(times, self._antennas(levels))


def _level(bits: Bytes) -> NDArray[np.float32]:
    return ((2.0 * bits - 1) / np.sqrt(2)).astype(np.float32)


def _bit_positions(positions: NDArray[np.intp]) -> NDArray[np.intp]:
    return (8 * positions[:, None] + np.arange(8)).ravel()


def _independent_groups(table: Bytes) -> list[NDArray[np.intp]]:
    """Groups of the columns that vary, such that the rows are every combination of their values."""

    def values(columns: list[int]) -> int:
        return len(np.unique(table[:, columns], axis=0))

    varying = [int(column) for column in np.flatnonzero((table != table[0]).any(axis=0))]
    groups: list[list[int]] = []
    for column in varying:
        own = values([column])
        tied = [group for group in groups if values([*group, column]) < own * values(group)]
        groups = [group for group in groups if group not in tied]
        groups.append(sorted([column, *itertools.chain(*tied)]))
    # Bytes that are independent in pairs may still be tied, as by a checksum.
    if math.prod(values(group) for group in groups) != len(table):
        groups = [varying]
    return [np.array(group) for group in sorted(groups)]
