# SPDX-License-Identifier: GPL-3.0-or-later
"""The tracker in receivers like those of Wi-Fi and LTE."""

import copy
import pickle
import warnings

import numpy as np
import pytest
from gnuradio import mimo
from gnuradio.mimo.hbkf import DataAidedTracker, StrayPathWarning, Tracker

from scenarios import db, gaussian, power

BINS = np.r_[-26:0, 1:27]
PILOTS = np.isin(BINS, (-21, -7, 7, 21))


def two_paths(delay):
    return np.exp(-2j * np.pi * np.outer(BINS, [delay, delay + 2]) / 64) @ [1, 0.4j]


def errors_db(rng, delay, snr_db, jumps=False, runs=60, **settings):
    """The error after 20 updates, and the error that `variance` claims."""
    actual, claimed = [], []
    for _ in range(runs):
        tracker = Tracker(64, 16, BINS, **settings)
        for _ in range(20):
            turns = jumps * (rng.random() + BINS * rng.uniform(-2, 2) / 64)
            truth = two_paths(delay) * np.exp(2j * np.pi * turns)
            found = tracker.update(
                (truth + 10 ** (-snr_db / 20) * gaussian(rng, 52))[:, None, None]
            )
        actual.append(power(found.response[BINS, 0, 0] - truth))
        claimed.append(found.variance[BINS].mean())
    return db(np.mean(actual)), db(np.mean(claimed))


def packet(rng, tracker, names):
    """The bit errors on two training symbols and a data symbol of each constellation."""
    training = mimo.modulate(rng.integers(0, 2, (2, 52, 2)), "qpsk")
    tracker.update(
        (two_paths(4) * training + 0.1 * gaussian(rng, 2, 52))[..., None, None], training[..., None]
    )
    errors = []
    for name in names:
        bits = rng.integers(0, 2, (1, 52, mimo.coding.bits_per_symbol(name)))
        sent = mimo.modulate(bits, name)
        received = two_paths(4) * sent + 0.1 * gaussian(rng, 1, 52)
        found = tracker.update(
            received[..., None, None], (sent * PILOTS)[..., None], constellation=name
        )
        errors.append(np.mean(((found.llrs[:, :, 0] > 0) != bits)[:, ~PILOTS]))
    return errors


def test_four_pilots_and_changing_constellations_mislead_no_alignment(rng):
    trackers = [DataAidedTracker(Tracker(64, 16, BINS, align=True), 1) for _ in range(10)]
    assert np.mean([packet(rng, each, ["16qam", "bpsk"] * 10) for each in trackers]) < 0.001


def test_alignment_costs_nothing_when_nothing_jumps():
    plain, aligned = (
        errors_db(np.random.default_rng(1), 4, -9, align=on)[0] for on in (False, True)
    )
    assert aligned < plain + 0.5


@pytest.mark.parametrize(
    ("delay", "snr_db", "jumps"),
    [(4.5, 5, False), (4, 15, False), (4.5, 15, True), (-0.5, 5, False)],
)
def test_the_variance_is_the_error(rng, delay, snr_db, jumps):
    actual, claimed = errors_db(rng, delay, snr_db, jumps, align=True)
    assert claimed == pytest.approx(actual, abs=1)


def test_the_variance_is_near_the_error_far_below_the_noise(rng):
    actual, claimed = errors_db(rng, 4, -9, align=True)
    assert claimed == pytest.approx(actual, abs=2)


@pytest.mark.parametrize(("delay", "cure"), [(-0.5, "first_tap"), (17, "more taps")])
def test_a_path_outside_the_taps_is_warned_of_and_counted(rng, delay, cure):
    with pytest.warns(StrayPathWarning, match=cure):
        actual, claimed = errors_db(rng, delay, 30, runs=5)
    assert claimed == pytest.approx(actual, abs=1)


def test_noise_is_taken_for_no_path(rng):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert errors_db(rng, 6, 0)[0] < -20


@pytest.mark.parametrize("align", [False, True])
def test_each_transmit_antenna_may_have_its_own_pilots(rng, align):
    truth = np.stack([two_paths(3) * gain for gain in gaussian(rng, 4)], 1).reshape(52, 2, 2)
    tracker = Tracker(64, 10, BINS, align=align)
    for symbol in range(30):
        weights = (BINS[:, None] + 3 * (symbol + np.arange(2))) % 6 == 0
        observed = np.where(weights[:, None], truth + 0.1 * gaussian(rng, 52, 2, 2), np.nan)
        found = tracker.update(observed, weights)
    error = power(found.response[BINS] - truth)
    assert db(error) < -36
    assert db(found.variance[BINS].mean() / error) == pytest.approx(0, abs=4)


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
@pytest.mark.parametrize(
    "settings", [{}, {"align": True}, {"method": "published", "rho": 0.9, "noise_variance": 0.01}]
)
def test_a_copy_goes_on_as_the_original_does(rng, duplicate, settings):
    observed = two_paths(4)[:, None, None] + 0.1 * gaussian(rng, 8, 52, 2, 1)
    tracker = duplicate(Tracker(64, 16, BINS, **settings))
    aided = DataAidedTracker(tracker, 1)
    for block in observed[:5]:
        tracker.update(block)
    packet(rng, aided, ["qpsk"] * 3)
    twin, aided_twin = duplicate(tracker), duplicate(aided)
    for block in observed[5:]:
        np.testing.assert_array_equal(twin.update(block).response, tracker.update(block).response)
        data = (block[None, :, :1] * (1 + 1j), np.zeros((1, 52, 1)))
        np.testing.assert_array_equal(aided_twin.update(*data).llrs, aided.update(*data).llrs)
