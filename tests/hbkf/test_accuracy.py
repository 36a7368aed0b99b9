# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import mimo

from scenarios import db, gaussian, power
from scenarios.tracking import (
    PILOTS,
    RHO,
    codeword_block,
    fading_taps,
    gain_over_interpolation_db,
    gap_db,
    responses,
    sparse_profile,
    track,
)


def paper_bound(noise, blocks, profile=None):
    return mimo.hbkf.bayesian_bound(
        sparse_profile() if profile is None else profile, PILOTS, RHO, noise, blocks
    )


@pytest.mark.parametrize("snr_db", [10, 20, 30])
@pytest.mark.parametrize(
    ("given", "early_limit", "late_limit"), [(True, 0.35, 0.1), (False, 0.6, 0.17)]
)
def test_the_default_tracker_nears_the_bound(rng, figure, snr_db, given, early_limit, late_limit):
    noise = 10 ** (-snr_db / 10)
    known = {"rho": RHO, "noise_variance": noise} if given else {}
    errors = [
        track(mimo.hbkf.Tracker(**known), responses(fading_taps(rng, 40)), noise, rng)
        for _ in range(150)
    ]
    early, late = (
        gap_db(errors, paper_bound(noise, 40), *blocks) for blocks in [(6, 10), (31, 40)]
    )
    figure(f"tracker, {given=}, {snr_db} dB: {early:.2f} / {late:.2f} dB over the bound")
    assert -0.2 < early < early_limit
    assert -0.2 < late < late_limit


@pytest.mark.parametrize("snr_db", [10, 20, 30])
def test_the_published_tracker_stays_further_from_the_bound(rng, figure, snr_db):
    noise = 10 ** (-snr_db / 10)
    errors = [
        track(
            mimo.hbkf.Tracker(rho=RHO, noise_variance=noise, method="published"),
            responses(fading_taps(rng, 40)),
            noise,
            rng,
        )
        for _ in range(20)
    ]
    early, late = (
        gap_db(errors, paper_bound(noise, 40), *blocks) for blocks in [(6, 10), (31, 40)]
    )
    figure(f"tracker, published, {snr_db} dB: {early:.2f} / {late:.2f} dB over the bound")
    assert 0.5 < late < 2.5


@pytest.mark.parametrize("snr_db", [10, 20, 30])
@pytest.mark.parametrize("given", [True, False])
def test_the_data_aided_tracker_nears_its_own_bound(rng, figure, snr_db, given):
    noise = 2 * 10 ** (-snr_db / 10)
    known_values = {"rho": RHO, "noise_variance": noise} if given else {}
    errors = np.zeros((50, 10))
    for run in range(50):
        tracker = mimo.hbkf.DataAidedTracker(mimo.hbkf.Tracker(carriers=range(64), **known_values))
        for block, response in enumerate(responses(fading_taps(rng, 10))):
            received, known, _, _ = codeword_block(rng, response, noise)
            errors[run, block] = power(tracker.update(received, known).response - response)
    # Three codewords, in which each antenna sends an energy of two.
    bound = mimo.hbkf.bayesian_bound(sparse_profile(), range(64), RHO, noise / 6, 10)
    gap = gap_db(errors, bound, 6, 10)
    figure(f"tracker, data-aided, {given=}, {snr_db} dB: {gap:.2f} dB over its bound")
    assert -0.3 < gap < 0.3


def test_llrs_are_calibrated_when_the_estimate_is_poor(rng):
    llrs, bits = [], []
    for response in responses(fading_taps(rng, 150, rho=0)):
        tracker = mimo.hbkf.DataAidedTracker(
            mimo.hbkf.Tracker(carriers=range(64), noise_variance=1.0)
        )
        received, known, _, sent = codeword_block(rng, response, 1.0)
        llrs.append(tracker.update(received, known).llrs[1:])
        bits.append(sent[1:])
    promised = np.mean(1 / (1 + np.exp(np.abs(llrs))))
    assert np.mean((np.array(llrs) > 0) != bits) == pytest.approx(promised, rel=0.3)


@pytest.mark.parametrize("snr_db", [10, 30])
@pytest.mark.parametrize("given", [True, False])
def test_the_tracker_recovers_within_five_blocks_when_the_taps_move(rng, figure, snr_db, given):
    noise, moved = 10 ** (-snr_db / 10), sparse_profile((1, 6, 8, 12, 17, 20))
    known = {"rho": RHO, "noise_variance": noise} if given else {}
    errors = []
    for _ in range(80):
        taps = np.concatenate([fading_taps(rng, 30), fading_taps(rng, 5, moved)])
        errors.append(track(mimo.hbkf.Tracker(**known), responses(taps), noise, rng)[30:])
    gap = gap_db(errors, paper_bound(noise, 5, moved), 5, 5)
    figure(f"tracker, taps moved, {given=}, {snr_db} dB: {gap:.2f} dB in block 5")
    assert gap < 0.6


@pytest.mark.parametrize("rho", [0.3, 0.8, 0.99])
def test_rho_noise_and_the_estimates_own_error_are_learned(rng, rho):
    tracker, results, errors = mimo.hbkf.Tracker(), [], []
    for response in responses(fading_taps(rng, 400, rho=rho)):
        results.append(tracker.update(response[PILOTS] + 0.2 * gaussian(rng, 22, 2, 2)))
        errors.append(power(results[-1].response - response))
    late = results[100:]
    assert np.mean([1 - result.rho for result in late]) == pytest.approx(1 - rho, rel=0.3)
    assert np.mean([result.noise_variance for result in late]) == pytest.approx(0.04, rel=0.1)
    assert np.mean([result.variance for result in late]) == pytest.approx(
        np.mean(errors[100:]), rel=0.25
    )


def test_jumps_of_phase_timing_and_gain_cost_little(rng):
    errors = []
    for _ in range(20):
        delays = np.outer(rng.uniform(-3, 3, 30), np.fft.fftfreq(64))[..., None, None]
        gains = rng.uniform(0.8, 1.2, (30, 1, 2, 1)) * np.exp(
            2j * np.pi * rng.random((30, 1, 2, 1))
        )
        truth = responses(fading_taps(rng, 30, rho=0.999)) * gains * np.exp(-2j * np.pi * delays)
        errors.append(track(mimo.hbkf.Tracker(align=True), truth, 0.1, rng)[15:])
    memoryless = mimo.hbkf.steady_state(sparse_profile(), PILOTS, 0, 0.1)
    assert db(np.mean(errors) / memoryless) < -4


def test_carriers_that_take_turns_are_combined(rng):
    tracker, errors = mimo.hbkf.Tracker(taps=16, carriers=range(64)), []
    for block, response in enumerate(responses(fading_taps(rng, 200, rho=0.99))):
        weights = np.arange(64) % 4 == block % 4
        observed = np.where(weights[:, None, None], response + 0.1 * gaussian(rng, 64, 2, 2), 7)
        errors.append(power(tracker.update(observed, weights).response - response))
    bound = mimo.hbkf.steady_state(sparse_profile(), range(0, 64, 4), 0.99, 0.01)
    assert db(np.mean(errors[50:]) / bound) < 1


def test_nothing_drifts_in_a_long_run(rng):
    errors = track(mimo.hbkf.Tracker(), responses(fading_taps(rng, 5000)), 0.01, rng)
    assert (
        abs(db(errors[-1000:].mean() / mimo.hbkf.steady_state(sparse_profile(), PILOTS, RHO, 0.01)))
        < 0.3
    )


@pytest.mark.parametrize("taps", [16, 32])
@pytest.mark.parametrize(
    "name", ["atheros_2x2_20mhz_room", "atheros_3x2_20mhz", "iwl5300_3x2_20mhz"]
)
def test_measured_channels_beat_linear_interpolation_by_6_db(data, figure, name, taps):
    gain = gain_over_interpolation_db(data / "csi" / f"{name}.npz", taps=taps)
    figure(f"tracker, {name}, {taps} taps: {gain:.1f} dB better than interpolation")
    assert gain > {"atheros_2x2": 8.5, "atheros_3x2": 9.2, "iwl5300_3x2": 14.5}[name[:11]]
