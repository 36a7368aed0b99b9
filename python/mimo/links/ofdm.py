# SPDX-License-Identifier: GPL-3.0-or-later
"""Space-time coded OFDM, tracked by HBKF."""

from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from .. import _native
from .._arguments import configure, integer
from .link import Link

PAPER_DOPPLER = 1.4e-5


@dataclass(frozen=True)
class OfdmLink(Link):
    """Space-time coded OFDM whose receiver tracks the channel with few pilots.

    Args:
        tx: 1, 2 (Alamouti) or 4 (the rate-3/4 code).
        rx: 1 to 8.
        fft_size: a power of two from 64 to 2,048.
        cyclic_prefix: 4 to half the FFT. None is a quarter of it.
        constellation: "bpsk", "qpsk", "16qam" or "64qam". The receiver reads it from each header.
        carriers: how many are used: an even number from half the FFT to all of it, or to two
            less with `null_dc`. None is 13/16 of it.
        null_dc: leave the carrier at DC empty.
        pilot_spacing: carriers from one pilot to the next, 2 to 16.
        pilot_interval: codewords from one set of pilots to the next, 1 to 65,536.
        tracking: "data" lets decisions train the tracker. "pilots" uses the pilots alone.
        method: "default", or "published" for the paper's trackers, which need `doppler`.
        doppler: the largest Doppler shift in cycles per sample. None learns the channel's pace.
        amplitude: the RMS of each transmit antenna, up to 0.3. Peaks are limited to 0.79.
        pad_before: zeros before each burst.
        pad_after: zeros after each burst. None is 64 more than the prefix.
    """

    kind = "ofdm"

    tx: int = 2
    rx: int = 2
    _: KW_ONLY
    fft_size: int = 64
    cyclic_prefix: int | None = None
    constellation: str = "qpsk"
    carriers: int | None = None
    null_dc: bool = True
    pilot_spacing: int = 3
    pilot_interval: int = 16
    tracking: str = "data"
    method: str = "default"
    doppler: float | None = None
    amplitude: float = 0.2
    pad_before: int = 0
    pad_after: int | None = None

    def __post_init__(self) -> None:
        size = integer("fft_size", self.fft_size, 64, 2048)
        if self.cyclic_prefix is None:
            object.__setattr__(self, "cyclic_prefix", size // 4)
        if self.carriers is None:
            object.__setattr__(self, "carriers", size * 13 // 16)
        if self.pad_after is None:
            prefix = integer("cyclic_prefix", self.cyclic_prefix, 4, size // 2)
            object.__setattr__(self, "pad_after", 64 + prefix)
        super().__post_init__()

    @classmethod
    def paper(cls, **changes: Any) -> "OfdmLink":
        """The paper's setting: all 64 carriers, a prefix of 32, and 22 pilots every 40 codewords.

        `method="published"` adds the paper's tracker, at the paper's Doppler shift.
        """
        setting: dict[str, Any] = {
            "cyclic_prefix": 32,
            "carriers": 64,
            "null_dc": False,
            "pilot_interval": 40,
        }
        if changes.get("method") == "published":
            setting["doppler"] = PAPER_DOPPLER
        return cls(**(setting | changes))

    @property
    def bins(self) -> list[int]:
        """The carriers in use, as signed FFT bins in rising order."""
        return self._waveform().bins

    def _waveform(self) -> _native.OfdmWaveform:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return _native.OfdmWaveform(configure(_native.OfdmConfig(), **values))
