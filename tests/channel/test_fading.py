# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import mimo
from scipy import special, stats

from scenarios import power

Profile = mimo.channel.Profile


def gains(count, step=1, **settings):
    """[time, path, rx, tx]."""
    truth = mimo.channel.TrueChannel(mimo.Channel(**{"seed": 1, "block_length": 1} | settings))
    return np.array([truth.gains(step * index) for index in range(count)])


def correlation(values, lag):
    return np.mean(values[lag:] * values[: len(values) - lag].conj())


@pytest.mark.parametrize(
    "settings", [{"fading": "block"}, {"fading": "ar1", "rho": 0.3}, {"doppler": 0.1, "step": 7}]
)
def test_gains_are_rayleigh_with_unit_power_and_independent(settings):
    values = gains(5000, **settings).reshape(-1, 4)
    assert stats.kstest(np.abs(values.ravel()) ** 2, "expon").statistic < 0.015
    assert stats.kstest(np.angle(values.ravel()), "uniform", (-np.pi, 2 * np.pi)).statistic < 0.015
    np.testing.assert_allclose(values.T @ values.conj() / len(values), np.eye(4), atol=0.08)


def test_jakes_fading_has_the_bessel_autocorrelation_and_crossing_rate():
    values = gains(20000, step=20, doppler=1e-3)
    for lag in range(0, 100, 5):
        assert correlation(values, lag) == pytest.approx(
            special.j0(2 * np.pi * 0.02 * lag), abs=0.05
        )
    rises = np.mean((np.abs(values[:-1]) < 1) & (np.abs(values[1:]) >= 1)) / 20
    assert rises == pytest.approx(np.sqrt(2 * np.pi) * 1e-3 / np.e, rel=0.08)


@pytest.mark.parametrize(("fading", "rho"), [("ar1", 0.8), ("block", 0)])
def test_block_fading_holds_still_then_decorrelates(fading, rho):
    values = gains(20000, fading=fading, rho=0.8, block_length=4)
    np.testing.assert_array_equal(values[0::4], values[3::4])
    for lag in range(4):
        assert correlation(values[::4], lag) == pytest.approx(rho**lag, abs=0.04)


def test_the_first_path_is_rician():
    values = gains(10000, fading="block", rician_k=4, profile=Profile([0, 1], [0, 0])) * np.sqrt(2)
    assert (
        stats.kstest(np.abs(values[:, 0].ravel()), "rice", (np.sqrt(8), 0, np.sqrt(0.1))).statistic
        < 0.01
    )
    assert np.abs(values[:, 1].mean(axis=0)).max() < 0.04
    assert np.linalg.svd(values[:, 0].mean(axis=0))[1][1] < 0.03


def test_antenna_correlation_is_the_kronecker_product():
    transmit = np.array([[1, 0.3 - 0.4j], [0.3 + 0.4j, 1]])
    values = gains(
        20000, fading="block", rx=3, rx_correlation=0.7, tx_correlation=transmit
    ).reshape(-1, 6)
    receive = 0.7 ** np.abs(np.subtract.outer(range(3), range(3)))
    np.testing.assert_allclose(
        values.T @ values.conj() / len(values), np.kron(receive, transmit), atol=0.03
    )


@pytest.mark.parametrize(
    ("name", "spread_ns"),
    [("pedestrian-a", 46), ("pedestrian-b", 633), ("vehicular-a", 370), ("vehicular-b", 4000)]
    + [(f"tdl-{letter}", 100) for letter in "abcde"],
)
def test_standard_profiles_have_their_delay_spread(name, spread_ns):
    delays = np.array(Profile.standard(name, 1e9).delays)
    powers = np.mean(np.abs(gains(3000, fading="block", profile=name)) ** 2, axis=(0, 2, 3))
    assert powers.sum() == pytest.approx(1, abs=0.03)
    assert np.sqrt(np.cov(delays, aweights=powers, ddof=0)) == pytest.approx(spread_ns, rel=0.03)


def test_vehicular_a_rounds_to_the_papers_taps():
    assert Profile.standard("vehicular-a", 5e6).on_grid().delays == (0, 2, 4, 5, 9, 13)


def test_a_seed_fixes_the_channel_and_neighbouring_seeds_share_nothing():
    first, again, other = (
        gains(2000, fading="block", profile="vehicular-a", seed=seed) for seed in (5, 5, 6)
    )
    np.testing.assert_array_equal(first, again)
    overlaps = first.reshape(2000, -1).T @ other.reshape(2000, -1).conj() / 2000
    assert np.abs(overlaps).max() < 0.1 * power(first[:, 0])
    assert mimo.Channel().seed != mimo.Channel().seed
