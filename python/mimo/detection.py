# SPDX-License-Identifier: GPL-3.0-or-later
"""Soft detection of spatially multiplexed symbols, on arrays and as a block."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Reals, Samples, array, configure, integer, real, text
from ._block import KeptAlive
from .coding import bits_per_symbol, modulate

Detector = Callable[[Samples, Samples, float, str, Reals | None], ArrayLike]
"""Takes the first five arguments of `detect`, with a channel [time, rx, tx]. Gives its result."""

_CERTAIN_LLR = 40.0
"""No decoder tells a larger one from this, and a sphere decoder prunes by it."""


class _Kernels(threading.local):
    """A detector holds its work space, so each thread keeps those that it has used last."""

    def __init__(self) -> None:
        self.made: dict[tuple[str, str, int, float], _native.Detector] = {}


_kernels = _Kernels()


def detect(
    received: ArrayLike,
    channel: ArrayLike,
    noise_variance: float,
    constellation: str = "16qam",
    priors: ArrayLike | None = None,
    *,
    method: str = "default",
    width: int = 1,
    clip: float = 1e6,
) -> Reals:
    """Extrinsic max-log LLRs [time, tx, bit] of y = H s + n.

    A stream that the channel does not carry gets LLRs of zero. `mimo.coding.soft_symbols` turns
    LLRs plus priors into the symbols' means and variances.

    Args:
        received: [rx, time].
        channel: [rx, tx], or [time, rx, tx] if each vector has its own. There are 1 to 8 streams,
            on at least as many antennas.
        noise_variance: of one received value.
        constellation: "bpsk", "qpsk", "16qam", "64qam" or "256qam".
        priors: LLRs [time, tx, bit] from a decoder.
        method: "default" has fixed complexity, and is exact for up to 2 streams. "sphere", also
            called "published", is exact, and its time depends on the channel. "mmse" and "zf" are
            linear.
        width: the default tries every point of each stream in turn, with this many levels per axis
            of a second stream. 1 to 8, and 1 with 256-QAM: more come closer to the exact LLRs.
        clip: the largest magnitude of an LLR. A small one speeds up the sphere decoder.
    """
    key = (
        text("constellation", constellation),
        text("method", method),
        integer("width", width),
        real("clip", clip),
    )
    kernel = _kernels.made.get(key)
    if kernel is None:
        if len(_kernels.made) > 16:
            _kernels.made.clear()
        kernel = _kernels.made[key] = _native.Detector(_settings(*key))
    gains = array("channel", channel, np.complex64)
    if gains.ndim not in (2, 3):
        raise ValueError(f"channel has shape {gains.shape}, but must be [rx, tx] or [time, rx, tx]")
    length = len(gains) if gains.ndim == 3 else None
    values = array("received", received, np.complex64, rx=gains.shape[-2], time=length)
    if priors is not None:
        priors = array(
            "priors", priors, np.float32, time=values.shape[1], tx=gains.shape[-1], bit=kernel.bits
        )
    return kernel.detect(values, gains, real("noise_variance", noise_variance), priors)


def maximum_likelihood(
    received: ArrayLike,
    channel: ArrayLike,
    noise_variance: float,
    constellation: str = "16qam",
    priors: ArrayLike | None = None,
) -> Reals:
    """The detector "ml": exact max-log LLRs up to a magnitude of 40, by the faster exact method."""
    method = "default" if np.shape(channel)[-1] <= 2 else "sphere"
    return detect(
        received, channel, noise_variance, constellation, priors, method=method, clip=_CERTAIN_LLR
    )


def detector_block(
    tx: int = 4,
    rx: int = 4,
    constellation: str = "16qam",
    *,
    channel: ArrayLike | None = None,
    noise_variance: float = 0.1,
    method: str = "default",
) -> _native.DetectorBlock:
    """A block with `rx` symbol-rate streams in, and one stream of LLR vectors [tx, bit] out.

    The channel [rx, tx] comes from `channel`, from `set_channel`, from a complex PDU on the port
    "csi", or, to the symbol, from a tag "csi" on input 0 that holds such a PDU. The PDU's metadata
    may give `noise_variance`. Until there is a channel the LLRs are zero.
    """
    block = _native.DetectorBlock(
        _settings(constellation, method, 1, 1e6),
        integer("rx", rx),
        integer("tx", tx),
        real("noise_variance", noise_variance),
    )
    if channel is not None:
        block.set_channel(array("channel", channel, np.complex64, rx=rx, tx=tx))
    return block


class MapperBlock(KeptAlive, gr.decim_block):
    """Maps a stream of bits, one in each byte, onto `tx` symbol streams of unit mean power.

    The bits are taken in the order [tx, bit] in which a detector block gives their LLRs. Only the
    lowest bit of each byte counts.
    """

    def __init__(self, tx: int = 4, constellation: str = "16qam") -> None:
        self._shape = (integer("tx", tx, 1, 8), bits_per_symbol(constellation))
        self._constellation = constellation
        super().__init__("mimo_mapper", [np.uint8], [np.complex64] * tx, tx * self._shape[1])

    def work(self, input_items: Any, output_items: Any) -> int:
        bits = (input_items[0] & 1).reshape(-1, *self._shape)
        symbols = modulate(bits, self._constellation)
        for target, stream in zip(output_items, symbols.T, strict=True):
            target[:] = stream
        return len(symbols)


def _settings(constellation: str, method: str, width: int, clip: float) -> _native.DetectorConfig:
    return configure(
        _native.DetectorConfig(), constellation=constellation, method=method, width=width, clip=clip
    )
