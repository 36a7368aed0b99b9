# SPDX-License-Identifier: GPL-3.0-or-later
"""The link layer's frame, as docs/tunnel.md lays it out."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from ..links.modes import CODE_RATES, CONSTELLATION_BITS, Mode

VERSION = 1
"""That of the frames that every end reads."""
LATEST_VERSION = 2
LARGEST_PACKET = 16_384
HISTORY = 64
"""The frames on which each acknowledgement reports."""
WINDOW = 8192
"""A packet's number lies less than this above the oldest one that is still being sent."""
LONGEST_INTERVAL = 64
"""Of the training that a frame can ask for, in OFDM symbols."""

_MAGIC = b"ML"
_HEADER = struct.Struct(">2sBBIIIIQI")
_EXTRAS = struct.Struct(">BBIH")
_PACKET = struct.Struct(">HH")
HEADER_BYTES = _HEADER.size
PACKET_OVERHEAD = _PACKET.size

_ADVICE: list[Mode | None] = [None]
_ADVICE += [
    Mode(streams, constellation, rate)
    for streams in range(1, 5)
    for constellation in CONSTELLATION_BITS
    for rate in CODE_RATES
]
_ADVICE_CODES = {mode: code for code, mode in enumerate(_ADVICE)}


class Extras(NamedTuple):
    """What version 2 adds."""

    beam_advice: Mode | None = None
    """As the advice, for frames that have passed a precoder."""
    training_interval: int | None = None
    """That the peer's frames seem to need."""
    sounded: int = 0
    """The number of the peer's frame that met the `channel`."""
    channel: bytes = b""
    """As `feedback.pack_channel` gives it, or empty."""


class LinkFrame(NamedTuple):
    """Numbers of frames and packets count modulo 2³²."""

    session: int
    """Drawn when the sender starts, and never zero."""
    peer: int
    """The session that the sender hears, or zero."""
    number: int
    heard: int
    """The number of the last frame that came from that peer."""
    history: int
    """Bit i is set if the frame `heard` − i came."""
    oldest: int
    """No packet below this number will be sent again."""
    advice: Mode | None = None
    """The fastest mode that the peer's channel seems to carry."""
    packets: Sequence[tuple[int, bytes]] = ()
    """Each with how far its number lies above `oldest`."""
    extras: Extras | None = None

    def pack(self) -> bytes:
        numbers = (self.number % 2**32, self.heard % 2**32, self.history, self.oldest % 2**32)
        advice = _ADVICE_CODES[self.advice]
        version = VERSION if self.extras is None else LATEST_VERSION
        parts = [_HEADER.pack(_MAGIC, version, advice, self.session, self.peer, *numbers)]
        if self.extras is not None:
            beams, interval, sounded, channel = self.extras
            fields = (_ADVICE_CODES[beams], interval or 0, sounded % 2**32, len(channel))
            parts += [_EXTRAS.pack(*fields), channel]
        for offset, packet in self.packets:
            parts += [_PACKET.pack(offset, len(packet)), packet]
        return b"".join(parts)


def parse(data: bytes) -> LinkFrame:
    """Raises ValueError, with the reason, for anything that `LinkFrame.pack` does not make."""
    if len(data) < 3 or not data.startswith(_MAGIC):
        raise ValueError("it is not a tunnel's frame")
    if not VERSION <= data[2] <= LATEST_VERSION:
        raise ValueError(f"it has version {data[2]}, and this end reads up to {LATEST_VERSION}")
    if len(data) < HEADER_BYTES:
        raise ValueError("it ends within its header")
    _, _, advice, session, peer, number, heard, history, oldest = _HEADER.unpack_from(data)
    if advice >= len(_ADVICE) or session == 0:
        raise ValueError("its session or its advice is out of range")
    packets = []
    extras, position = (None, HEADER_BYTES) if data[2] == VERSION else _parse_extras(data)
    while position < len(data):
        start = position + PACKET_OVERHEAD
        if start > len(data):
            raise ValueError("it ends within a packet's header")
        offset, size = _PACKET.unpack_from(data, position)
        position = start + size
        if offset >= WINDOW or not 1 <= size <= LARGEST_PACKET or position > len(data):
            raise ValueError("a packet's number or length is out of range")
        packets.append((offset, data[start:position]))
    return LinkFrame(
        session, peer, number, heard, history, oldest, _ADVICE[advice], packets, extras
    )


def _parse_extras(data: bytes) -> tuple[Extras, int]:
    """Also returns where they end."""
    start = HEADER_BYTES + _EXTRAS.size
    if len(data) < start:
        raise ValueError("it ends within its header")
    beams, interval, sounded, size = _EXTRAS.unpack_from(data, HEADER_BYTES)
    if beams >= len(_ADVICE) or interval > LONGEST_INTERVAL or start + size > len(data):
        raise ValueError("its advice or its channel's length is out of range")
    channel = data[start : start + size]
    return Extras(_ADVICE[beams], interval or None, sounded, channel), start + size


def unwrap(number: int, near: int) -> int:
    """The count closest to `near` that equals `number` modulo 2³²."""
    return near + (number - near + 2**31) % 2**32 - 2**31
