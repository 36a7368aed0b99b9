# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC code of 5G NR, on arrays. `mimo.coding` offers it too."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import Bits, Reals, array, bit_array, flag, integer, text


@dataclass(frozen=True, eq=False)
class LdpcDecoded:
    """What the decoder made of each codeword. LLRs are log P(1)/P(0)."""

    bits: Bits
    """[..., bit]: the decisions on the input bits."""
    ok: NDArray[np.bool_]
    """[...]: all parity checks hold."""
    posteriors: Reals
    """[..., bit]: the LLRs of the input bits."""
    extrinsic: Reals
    """[..., coded bit]: what the code adds to each LLR that it was given."""
    iterations: NDArray[np.int32]
    """[...]: how many it ran."""


class LdpcCode:
    """The LDPC code of 3GPP TS 38.212, shortened and rate-matched with redundancy version 0.

    It adds no CRC, and leaves out the standard's bit interleaver, which belongs to a modulation.

    Args:
        bits: input bits, 8 to 8,448.
        rate: a fraction such as "1/2", "2/3", "3/4" or "5/6".
        coded_bits: their exact number, in the place of `rate`.
        base_graph: 1 or 2. With None the size and the rate choose it, as in the standard.
    """

    def __init__(
        self,
        bits: int = 8448,
        rate: str = "1/2",
        *,
        coded_bits: int | None = None,
        base_graph: int | None = None,
    ) -> None:
        self.bits = integer("bits", bits, 8, 8448)
        if coded_bits is None:
            coded_bits = -(-self.bits // _fraction(rate))
        self.coded_bits = integer("coded_bits", coded_bits)
        graph = 0 if base_graph is None else integer("base_graph", base_graph, 1, 2)
        self._code = _native.LdpcCode(self.bits, self.coded_bits, graph)
        self.base_graph = self._code.base_graph
        self.lifting = self._code.lifting
        """The size of the graph's circulants. The first 2 × `lifting` input bits are not sent."""

    def encode(self, bits: ArrayLike) -> Bits:
        """Map `bits` [..., bit] to coded bits [..., coded bit]."""
        given = bit_array("bits", bits)
        return self._code.encode(given).reshape(*_words("bits", given, self.bits), self.coded_bits)

    def decode(self, llrs: ArrayLike, iterations: int = 20, stop: bool = True) -> LdpcDecoded:
        """Decode `llrs` [..., coded bit] by layered belief propagation.

        Magnitudes are limited to 24, and NaN counts as zero. With `stop`, a codeword ends before
        its `iterations` once all its checks hold.
        """
        given = array("llrs", llrs, np.float32)
        words = _words("llrs", given, self.coded_bits)
        posteriors, extrinsic, ok, used = self._code.decode(
            given, integer("iterations", iterations, 1, 10_000), flag("stop", stop)
        )
        posteriors = posteriors.reshape(*words, self.bits)
        return LdpcDecoded(
            (posteriors > 0).view(np.uint8),
            ok.reshape(words),
            posteriors,
            extrinsic.reshape(given.shape),
            used.reshape(words),
        )


def _fraction(rate: str) -> Fraction:
    try:
        # An exponent, as in "1e999999999", would take Fraction very long to work out.
        value = Fraction(text("rate", rate)[:20].replace("e", " "))
    except (ValueError, ZeroDivisionError):
        value = Fraction(0)
    if not Fraction(1, 20) <= value < 1:
        raise ValueError(f"rate={rate!r} must be a fraction from '1/20' to below 1, such as '3/4'")
    return value


def _words(name: str, values: Bits | Reals, size: int) -> tuple[int, ...]:
    if values.shape[-1:] != (size,):
        raise ValueError(f"{name} has shape {values.shape}, but this code needs [..., {size}]")
    return tuple(values.shape[:-1])
