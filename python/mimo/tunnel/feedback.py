# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel in few bytes: its strongest paths, as docs/tunnel.md lays them out."""

import numpy as np
from numpy.typing import NDArray

from .._arguments import Samples
from ..links import OfdmLink

MOST_PATHS = 12
_STEPS = 2
"""Delays in each sample."""
_ENOUGH = 0.01
"""Beams lose next to nothing by an error of this share of the channel's power."""
_RIDGE = 1e-3
"""It keeps neighbouring paths from large gains that cancel, which a byte could not hold."""


def pack_channel(link: OfdmLink, channel: Samples) -> bytes:
    """Of a `channel` [FFT bin, rx, tx], without its scale. Empty if it is zero or not finite."""
    bins = np.array(link.bins)
    values = channel[bins].reshape(len(bins), -1).astype(complex)
    energy = np.sum(np.abs(values) ** 2)
    if not 0 < energy < np.inf:
        return b""
    delays: list[int] = []
    rest, spectrum = values, np.zeros((_STEPS * link.fft_size, values.shape[1]), complex)
    while len(delays) < MOST_PATHS and np.sum(np.abs(rest) ** 2) > _ENOUGH * energy:
        spectrum[bins] = rest
        delays.append(int(np.argmax(np.sum(np.abs(np.fft.ifft(spectrum, axis=0)) ** 2, axis=1))))
        paths = _responses(link, bins, np.array(delays))
        gram = paths.conj().T @ paths + _RIDGE * len(bins) * np.eye(len(delays))
        gains = np.linalg.solve(gram, paths.conj().T @ values)
        rest = values - paths @ gains
    parts = np.ascontiguousarray(gains).view(float)
    rounded = np.round(parts * (127 / np.abs(parts).max())).astype(np.int8)
    return (
        bytes([channel.shape[1], len(delays)])
        + np.array(delays, ">u2").tobytes()
        + rounded.tobytes()
    )


def unpack_channel(link: OfdmLink, data: bytes) -> Samples:
    """[FFT bin, rx, tx]. Raises ValueError for anything that `pack_channel` does not make."""
    rx, count = data[:2].ljust(2, b"\0")
    if not (1 <= rx <= 8 and 1 <= count <= MOST_PATHS) or len(data) != 2 + 2 * count * (
        1 + rx * link.tx
    ):
        raise ValueError("its channel does not fit this link's antennas")
    delays = np.frombuffer(data, ">u2", count, 2)
    gains = np.frombuffer(data, np.int8, offset=2 + 2 * count).astype(float).view(complex)
    bins = np.fft.fftfreq(link.fft_size, 1 / link.fft_size)
    channel = _responses(link, bins, delays) @ gains.reshape(count, -1)
    return channel.reshape(link.fft_size, rx, link.tx).astype(np.complex64)


def _responses(
    link: OfdmLink, bins: NDArray[np.generic], delays: NDArray[np.generic]
) -> NDArray[np.complex128]:
    cycles = np.outer(bins.astype(float), delays.astype(float)) / (_STEPS * link.fft_size)
    return np.asarray(np.exp(-2j * np.pi * cycles), np.complex128)
