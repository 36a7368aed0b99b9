# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import mimo
from gnuradio.mimo.experiments.signals import code_bases, combine

from scenarios import db, gaussian, power
from scenarios.tracking import PILOTS, RHO, fading_taps, responses, sparse_profile


def observe(rng, blocks, noise, carriers=PILOTS):
    taps = fading_taps(rng, blocks)
    return taps, responses(taps)[:, carriers] + np.sqrt(noise) * gaussian(
        rng, blocks, len(carriers), 2, 2
    )


@pytest.mark.parametrize("carriers", [PILOTS, range(64)])
@pytest.mark.parametrize("name", ["omp", "focuss", "sbl"])
def test_sparse_estimators_near_least_squares_on_the_true_support(rng, name, carriers):
    taps, observed = observe(rng, 40, 1e-4, carriers)
    found = getattr(mimo.hbkf.Baselines(carriers=carriers, noise_variance=1e-4), name)(observed)
    assert -1 < db(32 * power(found - taps) / (6e-4 / len(carriers))) < 4


def test_the_kalman_filter_with_the_true_profile_meets_the_bound(rng):
    taps, observed = observe(rng, 1000, 0.5)
    found = mimo.hbkf.Baselines(noise_variance=0.5).kalman(observed, sparse_profile(), RHO)
    assert 32 * power(found - taps) == pytest.approx(
        mimo.hbkf.steady_state(sparse_profile(), PILOTS, RHO, 0.5), rel=0.05
    )


def test_the_smoother_ends_where_the_filter_does_and_is_better_before(rng):
    taps, observed = observe(rng, 100, 2)
    baselines = mimo.hbkf.Baselines(noise_variance=2)
    smoothed, filtered = (
        each(observed, sparse_profile(), RHO) for each in (baselines.mmse_2d, baselines.kalman)
    )
    np.testing.assert_allclose(smoothed[-1], filtered[-1], atol=1e-9)
    assert power(smoothed - taps) < 0.95 * power(filtered - taps)


@pytest.mark.parametrize("tx", [1, 2, 4])
def test_the_theoretical_bit_error_rate_matches_simulation(rng, tx):
    count, error, noise = 40000, 0.1, 0.5 * tx
    bits = rng.integers(0, 2, (count, min(tx, 3), 2))
    estimate = np.sqrt(1 - error) * gaussian(rng, count, 2, tx)
    channel = estimate + np.sqrt(error) * gaussian(rng, count, 2, tx)
    received = mimo.coding.space_time_encode(mimo.modulate(bits, "qpsk"), tx) @ channel.swapaxes(
        1, 2
    )
    matched = combine(
        received + np.sqrt(noise) * gaussian(rng, count, tx, 2), estimate, code_bases(tx)
    )
    assert np.mean((matched > 0) != bits) == pytest.approx(
        mimo.hbkf.bit_error_rate(error, noise, tx), rel=0.06
    )
