# SPDX-License-Identifier: GPL-3.0-or-later
"""The OFDM bursts of Wi-Fi."""

import functools
from dataclasses import KW_ONLY, asdict, dataclass
from typing import ClassVar

import numpy as np

from .. import _native
from .._arguments import Samples, configure
from .link import Link


@dataclass(frozen=True)
class WifiLink(Link):
    """IEEE 802.11a, g, p, n and ac in a 20 MHz channel. A payload is a MAC frame without its FCS.

    The receiver reads the mode from each burst, so only `rx` concerns it.

    Args:
        tx: transmit antennas, 1 to 4. Those beyond the streams repeat them with cyclic shifts.
        rx: receive antennas, 1 to 4.
        standard: "legacy" for 802.11a, g and p, "ht" for 802.11n, or "vht" for 802.11ac.
        streams: how many are sent at once, up to the transmit antennas. Legacy has one.
        constellation: "bpsk", "qpsk", "16qam" or "64qam", and also "256qam" with VHT.
        code_rate: "1/2", "2/3", "3/4" or "5/6", as the standard pairs them with the constellation.
        code: "convolutional", or with HT and VHT "ldpc".
        short_prefix: with HT and VHT, give the data a cyclic prefix of 8 samples instead of 16.
        space_time_streams: twice the streams, or with HT one more, for the space-time code. None
            sends without it.
        amplitude: the RMS of each transmit antenna, up to 0.3. Peaks are limited to 0.79.
        pad_before: zeros before each burst.
        pad_after: zeros after each burst. The default is 16 µs at 20 MS/s.
    """

    kind = "wifi"
    usual_profile = "pedestrian-a"
    usual_rate: ClassVar[float] = 20e6
    fft_size: ClassVar[int] = 64
    cyclic_prefix: ClassVar[int] = 16

    tx: int = 2
    rx: int = 2
    _: KW_ONLY
    standard: str = "ht"
    streams: int = 1
    constellation: str = "qpsk"
    code_rate: str = "1/2"
    code: str = "convolutional"
    short_prefix: bool = False
    space_time_streams: int | None = None
    amplitude: float = 0.2
    pad_before: int = 0
    pad_after: int = 320

    @property
    def bins(self) -> list[int]:
        """The subcarriers of the data that it sends, as signed FFT bins in rising order."""
        highest = 26 if self.standard == "legacy" else 28
        return [k for k in range(-highest, highest + 1) if k]

    @property
    def largest_payload(self) -> int:
        """In bytes, by the standard's length fields and its limit on a burst's duration."""
        return _largest_payload(self)

    def summary(self) -> str:
        streams = f"{self.streams} stream{'s' * (self.streams > 1)}"
        code = f"{'LDPC' if self.code == 'ldpc' else 'rate'} {self.code_rate}"
        return f"{super().summary()}, {self.standard}, {streams}, {code}"

    def as_received(self, response: Samples) -> Samples:
        mapping = np.zeros(
            (self.fft_size, self.tx, self.space_time_streams or self.streams), complex
        )
        for antenna in range(self.tx):
            shift = (0, 4, 2, 1)[self.tx - 1] * antenna * (antenna >= mapping.shape[2])
            turns = np.exp(2j * np.pi * shift * np.arange(self.fft_size) / self.fft_size)
            mapping[:, antenna, antenna % mapping.shape[2]] = turns
        return np.asarray(response @ mapping, np.complex64)

    def _samples_for(self, payload: bytes) -> int:
        if not 1 <= len(payload) <= self.largest_payload:
            raise ValueError(
                f"it has {len(payload)} bytes, and in this Wi-Fi mode a payload has "
                f"1 to {self.largest_payload}"
            )
        return super()._samples_for(payload)

    def _waveform(self) -> _native.WifiWaveform:
        settings = {name: value for name, value in asdict(self).items() if value is not None}
        return _native.WifiWaveform(configure(_native.WifiConfig(), **settings))


@functools.lru_cache(maxsize=64)
def _largest_payload(link: WifiLink) -> int:
    return link._waveform().largest_payload()
