# SPDX-License-Identifier: GPL-3.0-or-later
"""The radiotap header, which tells Wireshark how a frame was received (radiotap.org)."""

import struct
from collections.abc import Mapping
from typing import Any

_Field = tuple[int, int, bytes]
"""Its bit among those that are present, its alignment, and its value."""
_LEGACY_MBITS = (6, 9, 12, 18, 24, 36, 48, 54)
_HAS_CHECKSUM = 0x10
_OFDM, _AT_2_GHZ, _AT_5_GHZ = 0x40, 0x80, 0x100
_NARROW = {10e6: 0x4000, 5e6: 0x8000}
"""The flags of the half rate and the quarter rate."""
_FULL_SCALE = 120
"""Radiotap's decibels count up from any fixed reference, and ours is so far under full scale."""


def radiotap_header(stats: Mapping[str, Any], sample_rate: float, frequency: float | None) -> bytes:
    """For a good frame with these `stats`, whose checksum follows it."""
    microseconds = round(max(stats["start"] + _preamble(stats), 0) / sample_rate * 1e6)
    signal = _FULL_SCALE + stats["power_db"]
    fields: list[_Field] = [
        (0, 8, struct.pack("<Q", microseconds)),
        (1, 1, bytes([_HAS_CHECKSUM])),
        (12, 1, _byte(signal)),
        (13, 1, _byte(signal - stats["snr_db"])),
        _mode(stats, sample_rate),
    ]
    if frequency and frequency < 65e9:
        flags = _OFDM | (_AT_2_GHZ if frequency < 3e9 else _AT_5_GHZ) | _NARROW.get(sample_rate, 0)
        fields.append((3, 2, struct.pack("<HH", round(frequency / 1e6), flags)))
    if stats.get("subframes"):
        last_is_known, is_last = 0x4, 0x8 * (stats["subframe"] + 1 == stats["subframes"])
        fields.append(
            (20, 4, struct.pack("<IHxx", stats["start"] % 2**32, last_is_known | is_last))
        )
    body, present = b"", 0
    for bit, alignment, value in sorted(fields):
        body += bytes(-len(body) % alignment) + value
        present |= 1 << bit
    return struct.pack("<xxHI", 8 + len(body), present) + body


def _preamble(stats: Mapping[str, Any]) -> int:
    """The samples before the data, at whose start radiotap's timer is read."""
    if stats["standard"] == "legacy":
        return 400
    training = (1, 2, 4, 4)[stats["space_time_streams"] - 1]
    return 640 + 80 * (training + int(stats["standard"] == "vht"))


def _mode(stats: Mapping[str, Any], sample_rate: float) -> _Field:
    if stats["standard"] == "legacy":
        return 2, 1, _byte(2 * _LEGACY_MBITS[stats["mcs"]] * sample_rate / 20e6)
    ldpc, short = stats["code"] == "ldpc", stats["short_prefix"]
    added = stats["space_time_streams"] - stats["streams"]
    if stats["standard"] == "ht":
        known = 0x3F  # the width, MCS, prefix, format, code and space-time code
        return 19, 1, bytes([known, short << 2 | ldpc << 4 | added << 5, stats["mcs"]])
    known = 0x45  # the space-time code, prefix and width
    mode = stats["mcs"] << 4 | stats["streams"]
    return 21, 2, struct.pack("<HBxB3xB3x", known, bool(added) | short << 2, mode, ldpc)


def _byte(value: float) -> bytes:
    return bytes([min(max(round(value), 0), 255)])
