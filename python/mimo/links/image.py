# SPDX-License-Identifier: GPL-3.0-or-later
"""Pictures whose own headers serve as pilots."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from .. import _native
from .._arguments import configure, flag, integer, text
from ..hsem import jpeg
from .image_framing.body import CodedBody, UncodedBody
from .image_framing.listener import Listener
from .image_framing.sender import Sender
from .link import Link

_CARRIER_FIELDS = (
    "tx",
    "rx",
    "samples_per_symbol",
    "rolloff",
    "amplitude",
    "pad_before",
    "pad_after",
)


@dataclass(frozen=True)
class ImageLink(Link):
    """Single-carrier spatial multiplexing of JPEG files of up to 16 MiB, one to a frame.

    A file from `mimo.hsem.scale`, or any other with libjpeg's default header, needs no pilots,
    whatever its size and quality. Any other JPEG gets pilots. The channel must be flat.

    Args:
        tx: streams, 1 to 8.
        rx: `tx` to 8.
        constellation: "bpsk", "qpsk", "16qam" or "64qam", for the picture's body.
        coded: the body is coded, detected softly, and used to track the channel.
        packet_bytes: of the picture in each packet, 32 to 480.
        method: the HS-EM estimator, "default" or "published".
        samples_per_symbol: 2 to 8.
        rolloff: of the root-raised-cosine pulse, 0.2 to 0.5.
        amplitude: the RMS of each transmit antenna, up to 0.3. Peaks are limited to 0.79.
        pad_before: zeros before each burst.
        pad_after: zeros after each burst.
    """

    kind = "image"

    tx: int = 4
    rx: int = 4
    _: KW_ONLY
    constellation: str = "qpsk"
    coded: bool = True
    packet_bytes: int = 256
    method: str = "default"
    samples_per_symbol: int = 2
    rolloff: float = 0.25
    amplitude: float = 0.2
    pad_before: int = 0
    pad_after: int = 64

    @classmethod
    def paper(cls, **changes: Any) -> "ImageLink":
        """The paper's chain: published HS-EM, uncoded QPSK, MMSE detection and CRC-8 packets."""
        setting: dict[str, Any] = {"coded": False, "packet_bytes": 64, "method": "published"}
        return cls(**(setting | changes))

    def burst_length(self, payload: bytes) -> int:  # type: ignore[override]
        """The samples that this JPEG file occupies, padding included."""
        if not isinstance(payload, (bytes, bytearray)):
            raise ValueError(
                "payload must be the bytes of a JPEG file: the length depends on its header"
            )
        symbols = Sender(self.tx, self._body(), self.packet_bytes).length(bytes(payload))
        return self.pad_before + self._waveform().samples_for(symbols) + self.pad_after

    def _samples_for(self, payload: bytes) -> int:
        return self.burst_length(payload)

    def _body(self) -> CodedBody | UncodedBody:
        if self.constellation == "256qam":
            raise ValueError("constellation='256qam' needs an OfdmLink with code='ldpc'")
        kind = CodedBody if flag("coded", self.coded) else UncodedBody
        return kind(
            integer("tx", self.tx, 1, 8),
            self.constellation,
            integer("packet_bytes", self.packet_bytes, 32, 480),
        )

    def _waveform(self) -> _native.PythonWaveform:
        if text("method", self.method) not in ("default", "published"):
            raise ValueError(f"method={self.method!r} must be 'default' or 'published'")
        return _native.PythonWaveform(
            configure(
                _native.CarrierConfig(), **{name: getattr(self, name) for name in _CARRIER_FIELDS}
            ),
            jpeg.MOST_BYTES,
            Sender(self.tx, self._body(), self.packet_bytes).encode,
            lambda: Listener(self.tx, self.rx, self._body(), self.packet_bytes, self.method),
        )
