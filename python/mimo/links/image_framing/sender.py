# SPDX-License-Identifier: GPL-3.0-or-later
"""A JPEG file as the symbols of one frame."""

import binascii
import bisect
import zlib
from collections.abc import Iterator

import numpy as np

from ..._arguments import Samples
from ...hsem import jpeg
from .body import INDEX_BYTES, CodedBody, UncodedBody
from .frame import (
    COLOUR,
    PILOTS,
    STRIPS,
    VERSION,
    Descriptor,
    header_symbols,
    opening_length,
    pilot_symbols,
)


def packet_count(
    size: int, packet_bytes: int, body: CodedBody | UncodedBody, first: int, tx: int
) -> int:
    """The packets from symbol `first` on. Empty ones fill a frame shorter than its opening."""
    return max(-(-size // packet_bytes), -(-(opening_length(tx) - first) // body.length))


class Sender:
    def __init__(self, tx: int, body: CodedBody | UncodedBody, packet_bytes: int) -> None:
        self._tx = tx
        self._body = body
        self._packet_bytes = packet_bytes

    def length(self, picture: bytes) -> int:
        """The symbols of a picture's frame."""
        opening, _, packets = self._plan(picture, 0)
        return opening.shape[1] + packets * self._body.length

    def encode(self, picture: bytes, sequence: int) -> Iterator[Samples]:
        """Raises ValueError at once for a bad picture, and otherwise yields the frame in pieces."""
        return self._pieces(*self._plan(picture, sequence))

    def _plan(self, picture: bytes, sequence: int) -> tuple[Samples, bytes, int]:
        """The opening's symbols, the bytes that follow it, and the count of their packets."""
        jpeg.check(picture)
        form = jpeg.Format.of(picture)
        if form:
            header, training = form.header(), header_symbols(form, self._tx)
            kind = COLOUR * form.colour + STRIPS * form.strips
            width, height = form.width, form.height
        else:
            header, training = b"", pilot_symbols(self._tx)
            kind, width, height = PILOTS, 0, 0
        descriptor = Descriptor(
            VERSION,
            kind,
            sequence,
            len(picture),
            zlib.crc32(picture),
            width,
            height,
            binascii.crc_hqx(header, 0xFFFF),
        )
        opening = np.hstack([descriptor.symbols(self._tx), training])
        rest = picture[len(header) :]
        return (
            opening,
            rest,
            packet_count(len(rest), self._packet_bytes, self._body, opening.shape[1], self._tx),
        )

    def _pieces(self, opening: Samples, rest: bytes, packets: int) -> Iterator[Samples]:
        yield opening
        restarts = [marker.start() for marker in jpeg.RESTART.finditer(rest)]
        for first in range(0, packets * self._packet_bytes, self._packet_bytes):
            index = (bisect.bisect_left(restarts, first) % 65536).to_bytes(INDEX_BYTES, "big")
            yield self._body.encode(
                index + rest[first : first + self._packet_bytes].ljust(self._packet_bytes, b"\0")
            )
