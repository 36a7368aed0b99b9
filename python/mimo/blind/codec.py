# SPDX-License-Identifier: GPL-3.0-or-later
"""A code for spatial multiplexing and its blind receiver, on arrays and as a block."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._arguments import (
    Bits,
    Reals,
    Samples,
    array,
    bit_array,
    configure,
    flag,
    integer,
    real,
    text,
)
from .._framer import Framer
from ..coding import bits_per_symbol


@dataclass(frozen=True, eq=False)
class Decoded:
    """What the receiver made of one codeword."""

    bits: Bits
    """The payload. Trustworthy only if `ok`."""
    ok: bool
    """The CRC-32 held."""
    channel: Samples
    """[block, rx, tx]."""
    drift: Reals
    """[block, tx]: each stream's carrier offset in cycles per symbol, if the codec fits one."""
    symbols: Samples
    """[block, tx, time]: as they were sent if `ok`, and posterior means otherwise."""
    noise_variance: float
    """As given or learned."""
    iterations: int
    """How often the decoder ran."""


class Codec:
    """Codewords over one or more fading blocks, received without knowing the channel.

    Detector, BCJR decoder and EM iterate until the checksum holds, so that the code trains the
    channel estimate.

    Args:
        tx: streams, 1 to 8.
        constellation: "bpsk", "qpsk", "16qam" or "64qam".
        block_length: symbols per stream and block, the marker included, 16 to 8,192.
        blocks: 1 to 8. Each may have its own channel.
        marker: open each block with `tx` orthogonal symbols, which settle the order and the quarter
            turns of the streams. Without it the code's parity checks do.
        method: "default", or "published" for ICA, the sphere decoder with LLRs clipped at 3, and EM
            on products of bit posteriors.
        effort: scales the search for a better channel when the checksum fails. 0 for none.
        drift: the typical carrier offset of a stream, in cycles per symbol. If it is positive,
            each stream's offset is estimated along with the channel.
    """

    def __init__(
        self,
        tx: int = 4,
        constellation: str = "16qam",
        block_length: int = 256,
        blocks: int = 1,
        marker: bool = True,
        *,
        method: str = "default",
        effort: float = 1.0,
        drift: float = 0.0,
    ) -> None:
        self._config = configure(
            _native.CodecConfig(),
            tx=tx,
            constellation=constellation,
            block_length=block_length,
            blocks=blocks,
            marker=marker,
            method=method,
            effort=effort,
            drift=drift,
        )
        self._kernel = _native.Codec(self._config)
        self.tx = self._config.tx
        self.constellation = constellation
        self.block_length = self._config.block_length
        self.blocks = self._config.blocks
        self.marker = self._config.marker
        self.payload_bits = self._kernel.payload_bits

    def encode(self, bits: ArrayLike) -> Samples:
        """Map `payload_bits` bits to symbols [block, tx, time], the marker included."""
        symbols = self._kernel.encode(bit_array("bits", bits, payload_bits=self.payload_bits))
        return symbols.reshape(self.blocks, self.tx, self.block_length)

    def decode(
        self,
        received: ArrayLike,
        noise_variance: float | None = None,
        channel: ArrayLike | None = None,
        *,
        guess: ArrayLike | None = None,
        oracle_order: ArrayLike | None = None,
        iterations: int | None = None,
        noise_guess: float | None = None,
        search: bool = True,
    ) -> Decoded:
        """Decode `received` [block, rx, time]. Channels are [block, rx, tx].

        Args:
            received: with at least `tx` antennas.
            noise_variance: None learns it.
            channel: the true channel, which gives the known-channel receiver.
            guess: an earlier estimate to start from.
            oracle_order: the true channel, used only to order the streams that ICA finds, as the
                paper does. It is for comparisons: no real receiver has it.
            iterations: run the decoder exactly this often from the first start, with no search.
            noise_guess: an estimate of the noise variance, at most a fifth too high. Like the
                true one, it spares the search for a codeword beyond the channel's capacity.
            search: False gives up when the first attempt fails, whatever `effort` is.
        """
        values = array(
            "received", received, np.complex64, block=self.blocks, rx=None, time=self.block_length
        )

        def hint(name: str, given: ArrayLike | None) -> Samples | None:
            if given is None:
                return None
            return array(
                name, given, np.complex64, block=self.blocks, rx=values.shape[1], tx=self.tx
            )

        result = self._kernel.decode(
            values,
            None if noise_variance is None else real("noise_variance", noise_variance),
            hint("channel", channel),
            hint("guess", guess),
            hint("oracle_order", oracle_order),
            None if iterations is None else integer("iterations", iterations),
            None if noise_guess is None else real("noise_guess", noise_guess),
            flag("search", search),
        )
        del result["raw_bits"], result["attempt"]
        return Decoded(**result)


def symbols_for(payload_bytes: int, tx: int, constellation: str) -> int:
    """The shortest `block_length` at which one block without a marker carries so many bytes."""
    checksum_bits, tail_bits = 32, 4
    coded_bits = 2 * (8 * payload_bytes + checksum_bits + tail_bits)
    return -(-coded_bits // (tx * bits_per_symbol(constellation)))


def encoder_block(codec: Codec, start_tag: str = "") -> Framer:
    """A block that encodes a stream of bits, one in each byte, onto `codec.tx` symbol streams.

    Each `codec.payload_bits` bits make one codeword, whose first symbol on output 0 gets a tag
    named `start_tag`. Only the lowest bit of each byte counts.
    """
    _check_codec(codec)
    return Framer(
        "mimo_blind_encoder",
        [np.uint8],
        codec.payload_bits,
        codec.tx,
        lambda bits: np.hstack(list(codec.encode(bits[0] & 1))),
        start_tag,
    )


def decoder_block(codec: Codec, rx: int = 4, start_tag: str = "") -> _native.BlindDecoderBlock:
    """A block that decodes the codewords of `codec` from `rx` symbol-rate streams.

    Codewords follow each other from the first item, and a tag named `start_tag` on input 0 begins
    one anew. "pdus" carries the bits of each good codeword, one to a byte, "csi" the channel
    [block, rx, tx], and "stats" a dictionary for every codeword.
    """
    _check_codec(codec)
    return _native.BlindDecoderBlock(codec._config, integer("rx", rx), text("start_tag", start_tag))


def _check_codec(codec: Codec) -> None:
    if not isinstance(codec, Codec):
        raise ValueError(f"codec={codec!r} must be a mimo.blind.Codec")
