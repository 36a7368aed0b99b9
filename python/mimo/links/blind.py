# SPDX-License-Identifier: GPL-3.0-or-later
"""Spatial multiplexing with the blind receiver."""

from dataclasses import KW_ONLY, asdict, dataclass

from .. import _native
from .._arguments import configure
from .link import Link


@dataclass(frozen=True)
class BlindLink(Link):
    """Single-carrier spatial multiplexing, whose receiver learns the channel from the code.

    The channel must be flat: docs/blind.md gives the delay spread and skew that it tolerates.

    Args:
        tx: streams, 1 to 8.
        rx: `tx` to 8.
        constellation: "bpsk", "qpsk", "16qam" or "64qam". The receiver reads it from each header.
        block_length: about this many symbols share one channel estimate, 64 to 4,096.
        blocks: the most blocks in one codeword, 1 to 8.
        marker: open each block with `tx` orthogonal symbols.
        method: "default", or "published" for the paper's receiver.
        effort: scales the search for a better channel when a checksum fails. 0 (none) to 100.
        samples_per_symbol: 2 to 8.
        rolloff: of the root-raised-cosine pulse, 0.2 to 0.5.
        amplitude: the RMS of each transmit antenna, up to 0.3. Peaks are limited to 0.79.
        pad_before: zeros before each burst.
        pad_after: zeros after each burst.
    """

    kind = "blind"

    tx: int = 4
    rx: int = 4
    _: KW_ONLY
    constellation: str = "16qam"
    block_length: int = 256
    blocks: int = 4
    marker: bool = True
    method: str = "default"
    effort: float = 1.0
    samples_per_symbol: int = 2
    rolloff: float = 0.25
    amplitude: float = 0.2
    pad_before: int = 0
    pad_after: int = 64

    def _waveform(self) -> _native.BlindWaveform:
        return _native.BlindWaveform(configure(_native.BlindConfig(), **asdict(self)))
