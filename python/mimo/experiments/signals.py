# SPDX-License-Identifier: GPL-3.0-or-later
"""Random channels and pilot-aided estimates for the experiments."""

import numpy as np
from numpy.typing import NDArray

from ..coding import space_time_encode

Matrix = NDArray[np.complex128]


def gaussian(rng: np.random.Generator, *shape: int) -> Matrix:
    """Circular Gaussian values of unit variance."""
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def noise_variance(tx: int, snr_db: float) -> float:
    return tx / 10 ** (snr_db / 10)


def pilot_estimate(rng: np.random.Generator, channel: Matrix, noise: float, count: int) -> Matrix:
    """Least squares on `count` orthogonal pilots sent through `channel` [..., rx, tx]."""
    pilots = np.exp(2j * np.pi * np.outer(range(channel.shape[-1]), range(count)) / count)
    received = channel @ pilots + np.sqrt(noise) * gaussian(rng, *channel.shape[:-1], count)
    return received @ pilots.conj().T / count


def combine(received: Matrix, response: Matrix, bases: Matrix) -> NDArray[np.float64]:
    """The matched filter's outputs [..., symbol, I or Q] for an orthogonal space-time code.

    `received` is [..., slot, rx] and `response` [..., rx, tx]. `bases` are those of `code_bases`.
    """
    products = np.tensordot(received @ response.conj(), bases.conj(), ([-2, -1], [-2, -1]))
    return np.asarray(products.real, np.float64)


def code_bases(tx: int) -> Matrix:
    """The codewords [symbol, I or Q, slot, tx] of a lone 1 and a lone j."""
    return space_time_encode(np.eye(min(tx, 3))[:, None] * [[1], [1j]], tx).astype(complex)
