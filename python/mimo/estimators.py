# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel estimators that a receiver can use in the place of its own, and what they are given."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import Reals, Samples, real

_Matrices = NDArray[np.complex128]
_WIDEST_BAND = 64


@dataclass(frozen=True, eq=False)
class Grid:
    """A stretch of a frame, in which received = channel @ symbols + noise in every cell.

    Timing and carrier offset have been removed. The antennas are scaled to equal noise, and to a
    channel of about unit mean power. An OFDM link leaves out an antenna that is dead.
    """

    received: Samples = field(repr=False)
    """[symbol, carrier, rx]. A single-carrier link has one carrier."""
    symbols: Samples = field(repr=False)
    """[symbol, carrier, tx]: the mean of what each antenna sent, as far as that is known."""
    variances: Reals = field(repr=False)
    """Their variances: 0 for training, pilots and decoded data, and about 1 for unread data."""
    bins: NDArray[np.int32] = field(repr=False)
    """[carrier]: signed FFT bins, or [0] on a single carrier."""
    noise_variance: float
    """Of one received value, as the receiver has measured it."""
    times: NDArray[np.float64] = field(repr=False)
    """[symbol]: the middle of each, in received samples."""
    first: int
    """The first symbol that is being decoded. Those before it are only there to train on."""
    iteration: int
    """Zero until the decoder has had its say on these symbols."""
    fft_size: int
    """1 on a single carrier."""
    cyclic_prefix: int
    """The receiver has put the paths at delays from 0 to this, in samples."""
    start: int
    """The `start` of the frame."""
    rotation: Samples = field(repr=False)
    """[symbol, carrier]. See `from_air`."""
    mixing: Samples = field(repr=False)
    """[rx, antenna of the link]. See `from_air`."""

    def from_air(self, channel: ArrayLike) -> Samples:
        """Turn a `channel` [symbol, carrier, rx, tx], as frames report it, into this grid's."""
        turned = self.rotation[..., None, None] * (self.mixing @ np.asarray(channel))
        return np.asarray(turned, np.complex64)


Estimator = Callable[[Grid], ArrayLike]
"""Returns the channel [carrier, rx, tx], or [symbol, carrier, rx, tx] if it changes. An object with
state has a method `reset()` too, which is called when a new stream begins."""

GridListener = Callable[[Grid, Samples], None]
"""Takes a good frame's grid, as it was before decoding, and its symbols [symbol, carrier, tx]."""


def _training(grid: Grid) -> tuple[_Matrices, _Matrices]:
    """The received values and the symbols, with zeros in each cell that holds any doubt."""
    certain = ~grid.variances.any(axis=-1, keepdims=True)
    return (grid.received * certain).astype(complex), (grid.symbols * certain).astype(complex)


def least_squares(grid: Grid) -> _Matrices:
    """The estimator "ls": one fit on each carrier to all certain symbols, held for the grid."""
    received, symbols = (values.swapaxes(0, 1) for values in _training(grid))
    return (np.linalg.pinv(symbols, 1e-6) @ received).swapaxes(1, 2)


def lmmse(grid: Grid, doppler: float = 0.0) -> _Matrices:
    """The estimator "lmmse": a Wiener filter on the certain symbols, in frequency and time.

    It assumes a delay profile that is flat over the cyclic prefix, and Jakes fading with this
    `doppler` shift in cycles per sample. At zero its estimate holds for the whole grid. More than
    64 carriers are estimated in bands.
    """
    shift = real("doppler", doppler, 0, 0.01)
    received, symbols = _training(grid)
    channel = np.zeros((*received.shape, symbols.shape[-1]), complex)
    carriers = np.arange(len(grid.bins))
    for band in np.array_split(carriers, -(-len(carriers) // _WIDEST_BAND)):
        offsets = tuple(grid.bins[band] - grid.bins[band[0]])
        across = _delay_modes(offsets, grid.fft_size, grid.cyclic_prefix)
        for seen, wanted in _windows(grid.times, shift):
            along = _doppler_modes(grid.times[seen], shift)
            cells = np.ix_(seen, band)
            weights = _fit(received[cells], symbols[cells], along, across, grid.noise_variance)
            estimate = np.tensordot(along[wanted], np.tensordot(across, weights, 1), (1, 1))
            channel[np.ix_(seen[wanted], band)] = estimate.swapaxes(-1, -2)
    return channel


def _fit(
    received: _Matrices, symbols: _Matrices, along: _Matrices, across: _Matrices, noise: float
) -> _Matrices:
    """The posterior mean [delay mode, Doppler mode, tx, rx] of weights of unit prior variance."""
    used = symbols.any(axis=(1, 2))
    timed = along[used, None, :, None] * symbols[used, :, None, :]
    design = timed.reshape(*timed.shape[:2], along.shape[1] * symbols.shape[2]).swapaxes(0, 1)
    adjoint = design.conj().swapaxes(1, 2)
    pairs = across.conj()[:, :, None] * across[:, None, :]
    gram = np.tensordot(pairs, adjoint @ design, (0, 0)).swapaxes(1, 2)
    matched = np.tensordot(across.conj(), adjoint @ received[used].swapaxes(0, 1), (0, 0))
    size = gram.shape[0] * gram.shape[1]
    weights = np.linalg.solve(
        gram.reshape(size, size) + noise * np.eye(size), matched.reshape(size, -1)
    )
    return np.asarray(weights, np.complex128).reshape(
        across.shape[1], along.shape[1], symbols.shape[2], -1
    )


@functools.lru_cache(maxsize=16)
def _delay_modes(bins: tuple[int, ...], fft_size: int, prefix: int) -> _Matrices:
    """[carrier, mode], whose outer product is the covariance of a profile flat over the prefix."""
    spacing = np.subtract.outer(bins, bins) / fft_size
    powers, modes = np.linalg.eigh(np.sinc(spacing * (prefix + 1)))
    kept = powers > 1e-5 * powers[-1]
    delay = np.exp(-1j * np.pi * np.array(bins) * prefix / fft_size)
    return delay[:, None] * modes[:, kept] * np.sqrt(powers[kept])


def _doppler_modes(times: NDArray[np.float64], doppler: float) -> _Matrices:
    """[symbol, mode], whose outer product is J0(2 pi doppler lag): waves from all directions."""
    count = int(np.pi * doppler * np.ptp(times)) + (3 if doppler else 1)
    shifts = doppler * np.cos(np.pi * (np.arange(count) + 0.5) / count)
    return np.exp(2j * np.pi * np.outer(times - times[0], shifts)) / np.sqrt(count)


def _windows(
    times: NDArray[np.float64], doppler: float
) -> Iterator[tuple[NDArray[np.intp], NDArray[np.bool_]]]:
    """The symbols of each Doppler period with half a period on each side, and which are its own."""
    periods = (times - times[0]) * doppler
    for period in np.unique(periods.astype(int)):
        seen = np.flatnonzero(np.abs(periods - period - 0.5) <= 1)
        yield seen, periods[seen].astype(int) == period
