# SPDX-License-Identifier: GPL-3.0-or-later
"""What a tracker could reach if it were given the true delay profile.

Both bounds return E‖ĥ − h‖², summed over the taps of one antenna pair. That is also the mean
squared error of the response over all FFT bins.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._arguments import array, integer, integers, real
from .tracker import MOST_CARRIERS

Matrix = NDArray[np.complex128]


def bayesian_bound(
    profile: ArrayLike,
    carriers: Iterable[int],
    rho: float,
    noise_variance: float,
    blocks: int,
    *,
    fft_size: int = 64,
    weights: ArrayLike | None = None,
) -> NDArray[np.float64]:
    """The recursive Bayesian Cramér-Rao bound after each of the first `blocks` updates.

    `profile` holds the true mean power of each tap. The other arguments are those of `Tracker`.
    """
    prior, dictionary = _model(profile, carriers, noise_variance, fft_size, weights)
    rho = real("rho", rho, 0, 1)
    covariance = prior
    bound = np.empty(integer("blocks", blocks, 1, 10**6))
    for block in range(len(bound)):
        # The information form of the recursion is singular for a sparse profile. This one is not.
        covariance = _correct(rho**2 * covariance + (1 - rho**2) * prior, dictionary)
        bound[block] = np.trace(covariance).real
    return bound


def steady_state(
    profile: ArrayLike,
    carriers: Iterable[int],
    rho: float,
    noise_variance: float,
    *,
    fft_size: int = 64,
    weights: ArrayLike | None = None,
) -> float:
    """The limit of `bayesian_bound`, from the discrete algebraic Riccati equation."""
    prior, dictionary = _model(profile, carriers, noise_variance, fft_size, weights)
    rho = real("rho", rho, 0, 1)
    # P = ρ² (P⁻¹ + G)⁻¹ + (1 − ρ²) Γ falls apart in the eigenvectors of Γ^½ G Γ^½, into one
    # quadratic per eigenvalue g: g p² + (1 − ρ²)(1 − g) p − (1 − ρ²) = 0.
    spread = np.sqrt(prior)
    gains, modes = np.linalg.eigh(spread @ dictionary.conj().T @ dictionary @ spread)
    gains = np.where(gains > 1e-14 * gains.max(), gains, 0)
    renewed = 1 - rho**2
    half = renewed * (1 + gains) / 2
    total = half + np.sqrt(half**2 + renewed * rho**2 * gains)
    errors = np.divide(renewed, total, out=(gains == 0).astype(float), where=total > 0)
    return float(errors @ (np.abs(spread @ modes) ** 2).sum(axis=0))


def bit_error_rate(error: float, noise_variance: float, tx: int = 2, rx: int = 2) -> float:
    """That of space-time coded QPSK in Rayleigh fading, through an MMSE estimate with this `error`.

    The error acts as more noise, beside `noise_variance` on each received value. The rest is
    maximum-ratio combining of tx × rx branches.
    """
    code = _native.SpaceTimeCode(integer("tx", tx))
    noise = real("noise_variance", noise_variance, 1e-100, 1e100)
    disturbance = noise + tx * real("error", error, 0, 1)
    per_bit = code.slots / code.symbols * (1 - error) / (2 * disturbance)
    wrong = (1 - math.sqrt(per_bit / (1 + per_bit))) / 2
    branches = tx * integer("rx", rx, 1, 64)
    return wrong**branches * sum(
        math.comb(branches - 1 + k, k) * (1 - wrong) ** k for k in range(branches)
    )


def _model(
    profile: ArrayLike,
    carriers: Iterable[int],
    noise_variance: float,
    fft_size: int,
    weights: ArrayLike | None,
) -> tuple[Matrix, Matrix]:
    """The covariance of the taps that are not empty, and their dictionary at unit noise."""
    powers = array("profile", profile, float, tap=None)
    if not (np.isfinite(powers).all() and (powers >= 0).all() and powers.any()):
        raise ValueError("profile must hold finite powers, none negative and not all zero")
    bins = integers("carriers", carriers, MOST_CARRIERS)
    shares = array(
        "weights", np.ones(len(bins)) if weights is None else weights, float, carrier=len(bins)
    )
    if not (shares >= 0).all():
        raise ValueError("weights must not be negative")
    scale = np.sqrt(shares / real("noise_variance", noise_variance, 1e-100, 1e100))
    taps = np.flatnonzero(powers)
    phases = np.outer(bins, taps) / integer("fft_size", fft_size, 2, MOST_CARRIERS)
    return np.diag(powers[taps]).astype(complex), scale[:, None] * np.exp(-2j * np.pi * phases)


def _correct(predicted: Matrix, dictionary: Matrix) -> Matrix:
    loop = np.eye(len(predicted)) + predicted @ dictionary.conj().T @ dictionary
    return np.asarray(np.linalg.solve(loop, predicted), np.complex128)
