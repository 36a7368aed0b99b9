# SPDX-License-Identifier: GPL-3.0-or-later
"""Constellations, the convolutional and LDPC codes and the space-time codes, on arrays."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import Bits, Reals, Samples, array, bit_array, flag, integer, text
from .ldpc import LdpcCode as LdpcCode
from .ldpc import LdpcDecoded as LdpcDecoded


def bits_per_symbol(constellation: str) -> int:
    """The bits that one symbol of "bpsk", "qpsk", "16qam", "64qam" or "256qam" carries."""
    return _native.Constellation(text("constellation", constellation)).bits


def modulate(bits: ArrayLike, constellation: str = "16qam") -> Samples:
    """Map `bits` [..., bit] to Gray-coded symbols [...] of unit mean energy.

    The first half of a symbol's bits choose I and the second half Q, as in IEEE 802.11.
    """
    size = bits_per_symbol(constellation)
    given = bit_array("bits", bits)
    if given.shape[-1:] != (size,):
        raise ValueError(f"bits has shape {given.shape}, but {constellation} needs [..., {size}]")
    return _native.Constellation(constellation).map(given).reshape(given.shape[:-1])


def soft_symbols(llrs: ArrayLike, constellation: str = "16qam") -> tuple[Samples, Reals]:
    """The means and variances [...] of symbols from independent bits' `llrs` [..., bit]."""
    size = bits_per_symbol(constellation)
    given = array("llrs", llrs, np.float32)
    if given.shape[-1:] != (size,):
        raise ValueError(f"llrs has shape {given.shape}, but {constellation} needs [..., {size}]")
    means, variances = _native.Constellation(constellation).soften(given)
    return means.reshape(given.shape[:-1]), variances.reshape(given.shape[:-1])


def interleaver(size: int) -> NDArray[np.uint32]:
    """The frames' permutation: position i on the air carries coded bit `interleaver(size)[i]`."""
    return _native.interleaver_order(integer("size", size, 0, 2**28))


def scrambler(count: int) -> Bits:
    """The first `count` bits that the frames' scrambler adds."""
    return _native.scrambler_bits(integer("count", count, 0, 2**28))


def bcjr(llrs: ArrayLike, exact: bool = False) -> tuple[Reals, Reals]:
    """Decode the code of `ConvolutionalCode((0o33, 0o23))` softly, from its coded bits' `llrs`.

    Returns the posterior LLRs of the input bits, and the extrinsic LLRs of the coded bits. They
    are max-log values unless `exact`.
    """
    return _native.bcjr(array("llrs", llrs, np.float32, bit=None), flag("exact", exact))


def space_time_encode(symbols: ArrayLike, tx: int) -> Samples:
    """Map `symbols` [..., symbol] to orthogonal space-time blocks [..., slot, tx].

    For 1, 2 and 4 antennas a block holds 1, 2 and 3 symbols in 1, 2 and 4 slots. Each antenna
    sends unit mean power.
    """
    code = _native.SpaceTimeCode(integer("tx", tx))
    given = array("symbols", symbols, np.complex64)
    if given.shape[-1:] != (code.symbols,):
        raise ValueError(
            f"symbols has shape {given.shape}, but tx={tx} needs [..., {code.symbols}]"
        )
    return code.encode(given).reshape(*given.shape[:-1], code.slots, tx)


class ConvolutionalCode:
    """A terminated code of rate 1/2. The default is that of the frames, with 64 states.

    The highest bit of each generator taps the newest input.
    """

    def __init__(self, generators: tuple[int, int] = (0o133, 0o171)) -> None:
        if np.shape(generators) != (2,):
            raise ValueError(f"generators={generators!r} must be two integers")
        first, second = (integer("generators", value, 5, 127) for value in generators)
        self._code = _native.ConvolutionalCode(first, second)

    def encode(self, bits: ArrayLike) -> Bits:
        """Two coded bits for each of `bits`, and for each zero that closes the trellis."""
        return self._code.encode(bit_array("bits", bits, bit=None))

    def decode(self, llrs: ArrayLike) -> Bits:
        """The most likely bits, given log P(1)/P(0) of each coded bit (Viterbi).

        A long codeword's `llrs` may be rounded, to a sixteenth or finer.
        """
        return self._code.decode(array("llrs", llrs, np.float32, bit=None))
