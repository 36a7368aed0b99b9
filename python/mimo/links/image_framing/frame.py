# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of a picture's frame that both ends share. docs/frame-format.md defines them."""

import functools
import struct
from dataclasses import astuple, dataclass

import numpy as np

from ... import _native
from ..._arguments import Bits, Reals, Samples
from ...coding import modulate, scrambler
from ...hsem import jpeg
from ...hsem.model import Field, HeaderModel

VERSION = 1
"""The one frame format that has pictures."""
COLOUR, STRIPS, PILOTS = 1, 2, 4
"""Bits of `Descriptor.kind`."""

SHORTEST_HEADER = 328
_LAYOUT = struct.Struct(">BBHIIHHH")
_AIR_BITS = 768


@dataclass(frozen=True)
class Descriptor:
    """What opens a frame. The receiver reads it once the JPEG header has given the channel."""

    version: int
    kind: int
    sequence: int
    size: int
    checksum: int
    width: int
    height: int
    header_checksum: int

    @staticmethod
    def length(tx: int) -> int:
        return -(-_AIR_BITS // (2 * tx))

    def symbols(self, tx: int) -> Samples:
        data = np.frombuffer(_LAYOUT.pack(*astuple(self)), np.uint8)
        return on_antennas(_native.encode_field(data, 2 * tx * self.length(tx)), tx, "qpsk")

    @classmethod
    def decode(cls, llrs: Reals) -> "Descriptor | None":
        data = _native.decode_field(llrs, _LAYOUT.size)
        return None if data is None else cls(*_LAYOUT.unpack(data.tobytes()))

    def format(self, quality: int) -> jpeg.Format:
        return jpeg.Format(
            bool(self.kind & COLOUR), bool(self.kind & STRIPS), quality, self.width, self.height
        )


def on_antennas(bits: Bits, tx: int, constellation: str) -> Samples:
    """Symbols [tx, time] that `bits` fill time by time."""
    size = _native.Constellation(constellation).bits
    return modulate(bits.reshape(-1, tx, size), constellation).T


def pilot_symbols(tx: int) -> Samples:
    """What takes the place of a header that the receiver does not know."""
    count = 16 * max(tx, 2)
    # The scrambler's first bits also whiten the headers, which these must not resemble.
    return on_antennas(scrambler(8192 + 2 * tx * count)[8192:], tx, "qpsk")


def opening_length(tx: int) -> int:
    """The symbols that the receiver waits for before it knows what the frame is."""
    return Descriptor.length(tx) + -(-4 * SHORTEST_HEADER // tx)


@functools.cache
def opening_model(colour: bool, tx: int) -> HeaderModel:
    """The start of a header of any quality and dimensions, as far as all such headers agree."""
    length = SHORTEST_HEADER - 10
    headers = [
        jpeg.Format(colour, False, quality, 0, 0).header()[:length] for quality in range(1, 101)
    ]
    (tables,) = HeaderModel.from_headers(headers, tx).fields
    dimensions = jpeg.Format(colour, False, 1, 65535, 65535).header()
    any_byte = np.arange(256, dtype=np.uint8)[:, None]
    sides = [
        Field(np.array([at]), any_byte) for at in range(length) if dimensions[at] != headers[0][at]
    ]
    by_quality = np.frombuffer(b"".join(headers), np.uint8).reshape(100, -1)[:, tables.positions]
    return HeaderModel(headers[0], [Field(tables.positions, by_quality), *sides], tx)


def header_symbols(form: jpeg.Format, tx: int) -> Samples:
    return HeaderModel(form.header(), tx=tx).hard_symbols
