# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated settings that tests share. They use NumPy's random numbers, not the product's."""

import numpy as np


def gaussian(rng, *shape):
    """Circular Gaussian values of unit variance."""
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def power(values):
    return float(np.mean(np.abs(values) ** 2))


def db(ratio):
    return 10 * np.log10(ratio)
