# SPDX-License-Identifier: GPL-3.0-or-later
"""Space-time coded or multiplexed OFDM, tracked by HBKF."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, asdict, dataclass, field
from typing import Any

from .. import _native
from .._arguments import configure, integer
from .link import Link

PAPER_DOPPLER = 1.4e-5


def needs_ldpc(settings: Mapping[str, Any]) -> bool:
    """Whether some of an `OfdmLink`'s arguments ask for more than the convolutional code has."""
    return (
        settings.get("streams", 1) != 1
        or settings.get("code_rate", "1/2") != "1/2"
        or settings.get("constellation") == "256qam"
        or settings.get("tx") == 3
        or settings.get("training_interval") is not None
    )


@dataclass(frozen=True)
class OfdmLink(Link):
    """OFDM for channels with echoes, whose receiver tracks the channel with few pilots or none.

    The receiver reads the format and the mode from each frame's header.

    Args:
        tx: transmit antennas: 1, 2 or 4, and also 3 with the LDPC code.
        rx: receive antennas, 1 to 8.
        fft_size: a power of two from 64 to 2,048.
        cyclic_prefix: in samples, from 4 to half the FFT. None is a quarter of the FFT.
        constellation: "bpsk", "qpsk", "16qam" or "64qam", and also "256qam" with the LDPC code.
        carriers: how many subcarriers are used: an even number from half the FFT to all of it, or
            to two less if DC is left empty. None is 13/16 of the FFT.
        null_dc: leave the subcarrier at DC empty.
        pilot_spacing: subcarriers from one pilot to the next, 2 to 16. Only the convolutional
            code's frames have pilots.
        pilot_interval: space-time blocks from one set of pilots to the next, 1 to 65,536.
        tracking: with "data" the receiver's decisions train the tracker, and with "pilots" only the
            pilots do.
        method: "default", or "published" for the paper's trackers, which need the Doppler shift.
        doppler: the largest Doppler shift in cycles per sample. With None the tracker estimates it,
            and the estimator "lmmse" assumes none.
        amplitude: the RMS of each transmit antenna, up to 0.3. Peaks are limited to 0.79.
        pad_before: zeros before each burst.
        pad_after: zeros after each burst. None is 64 more than the prefix.
        code: "convolutional" sends frame format 1, and "ldpc" sends format 2.
        streams: how many are sent at once, up to the antennas at the smaller end. One stream uses
            a space-time code, and more need the LDPC code.
        code_rate: "1/2", and with the LDPC code also "2/3", "3/4" or "5/6".
        training_interval: data symbols between training symbols, 1 to 64, for fast fading. It
            needs the LDPC code, and sends frame format 3. None sends no training.
    """

    kind = "ofdm"
    usual_profile = "vehicular-a"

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
    code: str = field(default="convolutional", metadata={"format": 2})
    streams: int = field(default=1, metadata={"format": 2})
    code_rate: str = field(default="1/2", metadata={"format": 2})
    training_interval: int | None = field(default=None, metadata={"format": 3})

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
        """The paper's setting: all 64 carriers, a prefix of 32, and 22 pilots every 40 blocks.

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
    def format_version(self) -> int:
        """Of the frames that it sends. Those that pass a precoder always have format 3."""
        return 3 if self.training_interval else 2 if self.code == "ldpc" else 1

    def burst_length(self, payload_bytes: int, *, precoded: bool = False) -> int:
        """The samples that a payload of this size occupies, padding included."""
        if precoded:
            return self._waveform().precoded_length(integer("payload_bytes", payload_bytes))
        return super().burst_length(payload_bytes)

    @property
    def bins(self) -> list[int]:
        """The carriers in use, as signed FFT bins in rising order."""
        return self._waveform().bins

    def summary(self) -> str:
        mode = f", {self.streams} stream{'s' * (self.streams > 1)}, LDPC {self.code_rate}"
        mode += f", training every {self.training_interval}" * bool(self.training_interval)
        return super().summary() + mode * (self.code == "ldpc")

    def _waveform(self) -> _native.OfdmWaveform:
        settings, config = asdict(self), _native.OfdmConfig()
        if (interval := settings.pop("training_interval")) is not None:
            config.training_interval = integer("training_interval", interval)
        return _native.OfdmWaveform(configure(config, **settings))
