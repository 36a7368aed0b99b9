# SPDX-License-Identifier: GPL-3.0-or-later
"""The structure of a JPEG file, and the headers that libjpeg writes by default.

The headers are built here from the standard's tables, since they are part of the frame format and
must not change with the library.
"""

import functools
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass

MOST_BYTES = 16 << 20
END = b"\xff\xd9"
RESTART = re.compile(b"\xff[\xd0-\xd7]")

_MARKER = re.compile(b"\xff[^\x00\x01\xd0-\xd7\xff]")

# ITU-T T.81, annex K: the quantisation tables in zigzag order, and the Huffman tables.
_LUMINANCE = bytes.fromhex(
    "100b0c0e0c0a100e0d0e1211101318281a181616183123251d283a333d3c3933383740485c4e404457453738"
    "506d51575f626768673e4d71797064785c656763"
)
_CHROMINANCE = bytes.fromhex("1112121815182f1a1a2f63423842") + b"\x63" * 50
_HUFFMAN = [
    bytes.fromhex("0000010501010101010100000000000000000102030405060708090a0b"),
    bytes.fromhex(
        "100002010303020403050504040000017d01020300041105122131410613516107227114328191a1082342b1"
        "c11552d1f02433627282090a161718191a25262728292a3435363738393a434445464748494a535455565758"
        "595a636465666768696a737475767778797a838485868788898a92939495969798999aa2a3a4a5a6a7a8a9aa"
        "b2b3b4b5b6b7b8b9bac2c3c4c5c6c7c8c9cad2d3d4d5d6d7d8d9dae1e2e3e4e5e6e7e8e9eaf1f2f3f4f5f6f7"
        "f8f9fa"
    ),
    bytes.fromhex("0100030101010101010101010000000000000102030405060708090a0b"),
    bytes.fromhex(
        "1100020102040403040705040400010277000102031104052131061241510761711322328108144291a1b1c1"
        "09233352f0156272d10a162434e125f11718191a262728292a35363738393a434445464748494a5354555657"
        "58595a636465666768696a737475767778797a82838485868788898a92939495969798999aa2a3a4a5a6a7a8"
        "a9aab2b3b4b5b6b7b8b9bac2c3c4c5c6c7c8c9cad2d3d4d5d6d7d8d9dae2e3e4e5e6e7e8e9eaf2f3f4f5f6f7"
        "f8f9fa"
    ),
]


def segments(data: bytes) -> Iterator[tuple[int, int, int]]:
    """The code, start and end of each marker segment, up to the end of the picture.

    It steps over each segment by its length, so that a thumbnail within one goes unseen.
    """
    if not data.startswith(b"\xff\xd8\xff"):
        raise ValueError("it is not a JPEG picture")
    position = 2
    while marker := _MARKER.search(data, position):
        if marker[0] == END:
            return
        position = marker.end() + max(
            int.from_bytes(data[marker.end() : marker.end() + 2], "big"), 2
        )
        yield marker[0][1], marker.start(), position
    raise ValueError("it is a truncated JPEG picture")


def check(data: bytes) -> None:
    """Raises ValueError with the reason unless `data` is a whole JPEG within the size limit."""
    if len(data) > MOST_BYTES:
        raise ValueError(f"it is too large: {len(data):,} bytes, and the limit is {MOST_BYTES:,}")
    if 0xDA not in {code for code, _, _ in segments(data)}:
        raise ValueError("it is a JPEG file that holds no picture")


def header_of(data: bytes) -> bytes:
    """All that precedes the first scan's coded data."""
    return data[: next((end for code, _, end in segments(data) if code == 0xDA), 0)]


@dataclass(frozen=True)
class Format:
    """A baseline JFIF picture with the standard tables, and 4:2:0 sampling if it has colour."""

    colour: bool
    strips: bool
    """Each row of blocks ends in a restart marker, and so decodes without the others."""
    quality: int
    width: int
    height: int

    @classmethod
    def of(cls, data: bytes) -> "Format | None":
        """The format of a JPEG file, or None if its header is any other."""
        header = header_of(data)
        for colour in (False, True):
            frame = 163 if colour else 94
            quality = _qualities(colour).get(header[20 : frame - 5])
            if quality is None or len(header) < frame + 4:
                continue
            height, width = struct.unpack_from(">HH", header, frame)
            for strips in (False, True):
                if (found := cls(colour, strips, quality, width, height)).header() == header:
                    return found
        return None

    @property
    def strip_height(self) -> int:
        return 16 if self.colour else 8

    @property
    def strip_count(self) -> int:
        return -(-self.height // self.strip_height)

    def header(self) -> bytes:
        components = b"\x01\x22\x00\x02\x11\x01\x03\x11\x01" if self.colour else b"\x01\x11\x00"
        scan = b"\x03\x01\x00\x02\x11\x03\x11" if self.colour else b"\x01\x01\x00"
        parts = [
            b"\xff\xd8",
            _segment(0xE0, b"JFIF\x00\x01\x01\x00\x00\x01\x00\x01\x00\x00"),
            _quantisation(self.colour, self.quality),
            _segment(
                0xC0,
                struct.pack(">BHHB", 8, self.height, self.width, len(components) // 3) + components,
            ),
            *(_segment(0xC4, table) for table in _HUFFMAN[: 4 if self.colour else 2]),
            _segment(0xDD, (-(-self.width // self.strip_height)).to_bytes(2, "big"))
            if self.strips
            else b"",
            _segment(0xDA, scan + b"\x00\x3f\x00"),
        ]
        return b"".join(parts)

    def join(self, strips: list[bytes]) -> bytes:
        """The file whose strips have these coded data."""
        ends = [bytes([0xFF, 0xD0 + index % 8]) for index in range(len(strips) - 1)] + [END]
        return self.header() + b"".join(
            strip + end for strip, end in zip(strips, ends, strict=True)
        )


def _segment(code: int, content: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, code, len(content) + 2) + content


@functools.cache
def _quantisation(colour: bool, quality: int) -> bytes:
    percent = 5000 // quality if quality < 50 else 200 - 2 * quality
    tables = (_LUMINANCE, _CHROMINANCE) if colour else (_LUMINANCE,)
    return b"".join(
        _segment(
            0xDB,
            bytes([number, *(min(max((step * percent + 50) // 100, 1), 255) for step in table)]),
        )
        for number, table in enumerate(tables)
    )


@functools.cache
def _qualities(colour: bool) -> dict[bytes, int]:
    return {_quantisation(colour, quality): quality for quality in range(1, 101)}
