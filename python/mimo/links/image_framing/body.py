# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets that follow a picture's header: coded by default, or uncoded as in the paper."""

from dataclasses import dataclass, field

import numpy as np
from gnuradio import digital

from ..._arguments import Bits, Samples
from ..._native import SymbolSource
from ...blind.codec import Codec, symbols_for
from ...coding import bits_per_symbol, scrambler
from ...detection import detect
from .frame import on_antennas

INDEX_BYTES = 2
"""Each packet opens with the count of restart markers before it."""


@dataclass(frozen=True, eq=False)
class Packet:
    data: bytes
    ok: bool
    channel: Samples
    symbols: Samples | None = None
    """[tx, time], if they are known well enough to steer timing and carrier."""
    raw_bits: Bits = field(default_factory=lambda: np.zeros(0, np.uint8))
    attempt: int = 0
    """The last that was made, by its place in the list of attempts."""


class CodedBody:
    """Each packet is a codeword of the blind receiver, whose EM so keeps tracking the channel."""

    def __init__(self, tx: int, constellation: str, packet_bytes: int) -> None:
        self._size = packet_bytes + INDEX_BYTES
        self.load = bits_per_symbol(constellation), 0.5
        """The bits of a symbol, and the code rate."""
        self.length = max(symbols_for(self._size, tx, constellation), 16)
        # A little search finds the channel again after a fade, from the code alone.
        self._codec = Codec(tx, constellation, self.length, marker=False, effort=0.025, drift=6e-5)

    def encode(self, data: bytes) -> Samples:
        return self._codec.encode(
            np.unpackbits(np.frombuffer(data, np.uint8), count=self._codec.payload_bits)
        )[0]

    def decode(
        self,
        received: Samples,
        channel: Samples,
        noise_variance: float,
        failures: int,
        source: SymbolSource | None = None,
        first: int = 0,
    ) -> Packet:
        """`failures` counts the packets that were lost in a row, just before this one.

        The `source`, in which the packet begins at symbol `first`, brings the receiver's options.
        """
        # A search takes many times as long as a packet lasts, so a long fade gets few.
        search = (failures < 4 or failures % 4 == 0) and not (source and source.effort == 0)
        result = self._codec._kernel.decode(
            received[None],
            noise_variance=None,
            channel=None,
            guess=channel[None],
            oracle_order=None,
            iterations=None,
            noise_guess=None if failures < 4 else min(noise_variance, 1e30),
            search=search,
            source=source,
            first=first,
        )
        ok = result["ok"]
        return Packet(
            np.packbits(result["bits"])[: self._size].tobytes(),
            ok,
            result["channel"][0] if ok else channel,
            result["symbols"][0] if ok else None,
            result["raw_bits"],
            result["attempt"],
        )


class UncodedBody:
    """The paper's chain: a CRC-8, no code, and MMSE detection through the header's channel."""

    def __init__(self, tx: int, constellation: str, packet_bytes: int) -> None:
        self._tx = tx
        self._constellation = constellation
        self._size = packet_bytes + INDEX_BYTES
        self.load = bits_per_symbol(constellation), 1.0
        per_use = tx * bits_per_symbol(constellation)
        self.length = -(-8 * (self._size + 1) // per_use)
        self._whitening = scrambler(self.length * per_use)
        self._crc = digital.crc(8, 0xD5, 0, 0, False, False)

    def encode(self, data: bytes) -> Samples:
        checked = np.frombuffer(data + bytes([self._crc.compute(list(data))]), np.uint8)
        return on_antennas(
            np.unpackbits(checked, count=len(self._whitening)) ^ self._whitening,
            self._tx,
            self._constellation,
        )

    def decode(
        self,
        received: Samples,
        channel: Samples,
        noise_variance: float,
        failures: int,
        source: SymbolSource | None = None,
        first: int = 0,
    ) -> Packet:
        gains = channel
        if source and source.has_estimator:
            unread = np.ones((self._tx, self.length), np.float32)
            gains = source.estimate(first, 0j * unread, unread).reshape(-1, *channel.shape)
            channel = gains.mean(axis=0)
            gains = gains if len(gains) > 1 else gains[0]
        if source and source.has_detector:
            each = np.broadcast_to(gains, (self.length, *channel.shape))
            llrs = source.detect(received, each, noise_variance, self._constellation)
        else:
            llrs = detect(received, gains, noise_variance, self._constellation, method="mmse")
        bits = (llrs.ravel() > 0).astype(np.uint8)
        checked = np.packbits(bits ^ self._whitening).tobytes()
        data = checked[: self._size]
        ok = self._crc.compute(list(data)) == checked[self._size]
        # The paper has no carrier offset. Here the common phase must follow what is left of it.
        symbols = on_antennas(bits, self._tx, self._constellation)
        turn = np.exp(1j * np.angle(np.vdot(channel @ symbols, received)))
        return Packet(data, ok, channel * turn, symbols, bits)
