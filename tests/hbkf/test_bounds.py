# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import mimo
from scipy.linalg import solve_discrete_are

from scenarios.tracking import PILOTS, sparse_profile

DFT = np.exp(-2j * np.pi * np.outer(PILOTS, np.arange(32)) / 64)


def test_the_bound_is_the_inverse_of_the_recursive_fisher_information():
    profile, rho, noise = np.exp(-np.arange(32) / 5), 0.8, 0.1
    inverse, expected = np.diag(profile), []
    for _ in range(8):
        predicted = rho**2 * inverse + (1 - rho**2) * np.diag(profile)
        inverse = np.linalg.inv(np.linalg.inv(predicted) + DFT.conj().T @ DFT / noise)
        expected.append(np.trace(inverse).real)
    np.testing.assert_allclose(mimo.hbkf.bayesian_bound(profile, PILOTS, rho, noise, 8), expected)


@pytest.mark.parametrize("profile", [sparse_profile(), np.ones(32) / 32])
@pytest.mark.parametrize("rho", [0.0, 0.8, 0.99])
def test_the_steady_state_solves_the_riccati_equation(profile, rho):
    noise = 0.05 * np.eye(22)
    predicted = solve_discrete_are(
        rho * np.eye(32), DFT.conj().T, (1 - rho**2) * np.diag(profile), noise
    )
    gain = predicted @ DFT.conj().T @ np.linalg.inv(DFT @ predicted @ DFT.conj().T + noise)
    expected = np.trace(predicted - gain @ DFT @ predicted).real
    assert mimo.hbkf.steady_state(profile, PILOTS, rho, 0.05) == pytest.approx(expected, rel=1e-6)
    assert mimo.hbkf.bayesian_bound(profile, PILOTS, rho, 0.05, 1000)[-1] == pytest.approx(
        expected, rel=1e-6
    )


def test_a_channel_that_never_changes_is_learned_perfectly():
    assert mimo.hbkf.steady_state(sparse_profile(), PILOTS, 1.0, 0.1) == 0
