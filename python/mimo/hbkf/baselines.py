# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimators that HBKF is compared with.

Each takes `observed` [block, carrier, rx, tx], as `Tracker.update` takes one block of it, and
returns taps [block, tap, rx, tx]. The sparse ones treat each block on its own.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import array, flag, integer, integers, real
from .tracker import MOST_CARRIERS

Matrix = NDArray[np.complex128]


class Baselines:
    """The setting that all of them share. The arguments are those of `Tracker`."""

    def __init__(
        self,
        fft_size: int = 64,
        taps: int = 32,
        carriers: Iterable[int] = range(0, 64, 3),
        noise_variance: float = 0.1,
    ) -> None:
        size = integer("fft_size", fft_size, 2, MOST_CARRIERS)
        delays = np.arange(integer("taps", taps, 1, min(size, 512)))
        bins = integers("carriers", carriers, MOST_CARRIERS)
        if not bins:
            raise ValueError("carriers is empty: list the FFT bins that are observed")
        self._atoms = np.exp(-2j * np.pi * np.outer(bins, delays) / size)
        self._noise = real("noise_variance", noise_variance, 1e-30, 1e30)

    def omp(self, observed: ArrayLike, published: bool = False) -> Matrix:
        """Orthogonal matching pursuit, with one support for all antenna pairs.

        It takes the tap that explains most, while that exceeds what the strongest of the empty
        ones would, and then drops those that later ones made needless.
        `published` takes each pair alone, and stops at a gain of one noise variance.
        """
        values, shape = self._columns(observed)
        pairs, rivals = values.shape[2], np.log(self._atoms.shape[1])
        if flag("published", published):
            found = [
                np.hstack([self._pursue(pair[:, None], 1) for pair in block.T]) for block in values
            ]
        else:
            found = [
                self._pursue(block, pairs + np.sqrt(2 * pairs * rivals) + rivals / 2, tuned=True)
                for block in values
            ]
        return np.reshape(found, shape)

    def focuss(
        self, observed: ArrayLike, norm: float = 0.8, iterations: int = 800, published: bool = False
    ) -> Matrix:
        """Regularised M-FOCUSS, which penalises the `norm`-th power of each tap's magnitude.

        The penalty is scaled to remove taps at the level of the noise. With `published` its
        weight is the noise variance.
        """
        values, shape = self._columns(observed)
        power = 1 - real("norm", norm, 0, 2) / 2
        taps = np.ones((len(values), shape[1], values.shape[2]), complex)
        scale = (
            1 if flag("published", published) else (self._noise / len(self._atoms)) ** (1 - power)
        )
        moving = np.ones(len(values), bool)
        for _ in range(integer("iterations", iterations, 1, 10000)):
            before = taps[moving]
            taps[moving] = (
                self._filters(scale * np.mean(np.abs(before) ** 2, axis=2) ** power)
                @ values[moving]
            )
            moving[moving] = np.linalg.norm(taps[moving] - before, axis=(1, 2)) > 1e-5
            if not moving.any():
                break
        return taps.reshape(shape)

    def sbl(self, observed: ArrayLike, iterations: int = 50) -> Matrix:
        """Sparse Bayesian learning by EM, with one profile for all antenna pairs."""
        values, shape = self._columns(observed)
        profile = np.ones(shape[:2])
        for _ in range(integer("iterations", iterations, 1, 10000)):
            filters = self._filters(profile)
            resolved = np.einsum("blk,kl->bl", filters, self._atoms).real
            variances = profile * (1 - resolved).clip(0)
            profile = np.mean(np.abs(filters @ values) ** 2, axis=2) + variances
        return (self._filters(profile) @ values).reshape(shape)

    def mmse_2d(self, observed: ArrayLike, profile: ArrayLike, rho: float) -> Matrix:
        """The Wiener smoother over all carriers and blocks, for an assumed delay `profile`."""
        values, shape = self._columns(observed)
        cross = self._powers(profile)[:, None] * self._atoms.conj().T
        blocks = np.arange(len(values))
        in_time, times = np.linalg.eigh(real("rho", rho, 0, 1) ** np.abs(blocks[:, None] - blocks))
        in_frequency, modes = np.linalg.eigh(self._atoms @ cross)
        gains = in_time[:, None] / (np.outer(in_time, in_frequency).clip(0) + self._noise)
        filtered = gains[..., None] * np.tensordot(times.T, modes.conj().T @ values, 1)
        return (cross @ modes @ np.tensordot(times, filtered, 1)).reshape(shape)

    def kalman(self, observed: ArrayLike, profile: ArrayLike, rho: float) -> Matrix:
        """The Kalman filter for an assumed delay `profile`. A flat one ignores sparsity."""
        values, shape = self._columns(observed)
        rho = real("rho", rho, 0, 1)
        covariance = prior = np.diag(self._powers(profile))
        taps = [np.zeros((shape[1], values.shape[2]), complex)]
        for block in values:
            covariance = rho**2 * covariance + (1 - rho**2) * prior
            seen = self._atoms @ covariance
            innovation = seen @ self._atoms.conj().T + self._noise * np.eye(len(block))
            gain = np.linalg.solve(innovation, seen).conj().T
            taps.append(rho * taps[-1] + gain @ (block - rho * self._atoms @ taps[-1]))
            covariance = covariance - gain @ seen
        return np.reshape(taps[1:], shape)

    def _columns(self, observed: ArrayLike) -> tuple[Matrix, tuple[int, ...]]:
        """The observations as [block, carrier, pair], and the shape of the result."""
        carriers, taps = self._atoms.shape
        values = array(
            "observed", observed, complex, block=None, carrier=carriers, rx=None, tx=None
        )
        if not (values.size and np.isfinite(values).all()):
            raise ValueError("observed must be finite and not empty")
        return values.reshape(len(values), carriers, -1), (len(values), taps, *values.shape[2:])

    def _powers(self, profile: ArrayLike) -> NDArray[np.float64]:
        powers = array("profile", profile, float, tap=self._atoms.shape[1])
        if not (np.isfinite(powers).all() and (powers >= 0).all()):
            raise ValueError("profile must hold finite powers, none negative")
        return powers

    def _filters(self, profiles: NDArray[np.float64]) -> Matrix:
        """The Wiener filter [block, tap, carrier] for each of `profiles` [block, tap]."""
        scaled = self._atoms * profiles[:, None]
        if len(self._atoms) > profiles.shape[1]:
            adjoint = scaled.conj().swapaxes(1, 2)
            return np.linalg.solve(
                adjoint @ self._atoms + self._noise * np.eye(profiles.shape[1]), adjoint
            )
        covariance = scaled @ self._atoms.conj().T + self._noise * np.eye(len(self._atoms))
        return np.linalg.solve(covariance, scaled).conj().swapaxes(1, 2)

    def _pursue(self, values: Matrix, least_gain: float, tuned: bool = False) -> Matrix:
        support: list[int] = []
        rest, unused = values, self._atoms
        while len(support) < min(self._atoms.shape):
            energies = np.sum(np.abs(unused.conj().T @ rest) ** 2, axis=1)
            lengths = np.sum(np.abs(unused) ** 2, axis=0)
            gains = energies / np.where(lengths > 1e-12, lengths, np.inf)
            best = int((gains if tuned else energies).argmax())
            if gains[best] < least_gain * self._noise:
                break
            support.append(best)
            unit = unused[:, [best]] / np.sqrt(lengths[best])
            rest, unused = (each - unit @ (unit.conj().T @ each) for each in (rest, unused))
        taps = np.zeros((self._atoms.shape[1], values.shape[1]), complex)
        while support:
            inverse = np.linalg.pinv(self._atoms[:, support])
            found = inverse @ values
            worth = np.sum(np.abs(found) ** 2, axis=1) / np.sum(np.abs(inverse) ** 2, axis=1)
            if not tuned or worth.min() >= least_gain * self._noise:
                taps[support] = found
                break
            del support[worth.argmin()]
        return taps
