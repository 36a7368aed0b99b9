# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mimo

from scenarios import gaussian, power
from scenarios.tracking import PILOTS, fading_taps, responses


@pytest.fixture
def observed(rng):
    return (responses(fading_taps(rng, 12))[:, PILOTS] + 0.1 * gaussian(rng, 12, 22, 2, 2)).astype(
        np.complex64
    )


def run(tracker, observed):
    return np.array([tracker.update(block).response for block in observed])


def test_the_response_is_the_transform_of_the_taps(observed):
    estimate = mimo.hbkf.Tracker(first_tap=-3, align=True).update(observed[0])
    ramp = np.exp(-2j * np.pi * np.fft.fftfreq(64) * (estimate.delay - 3))[:, None, None]
    np.testing.assert_allclose(estimate.response, responses(estimate.taps) * ramp, atol=1e-5)
    assert estimate.response.dtype == np.complex64
    assert (estimate.taps.shape, estimate.variance.shape) == ((32, 2, 2), (64,))


def test_carriers_may_be_signed(observed):
    signed = mimo.hbkf.Tracker(carriers=(np.array(PILOTS) + 32) % 64 - 32, align=True)
    np.testing.assert_array_equal(
        run(signed, observed), run(mimo.hbkf.Tracker(align=True), observed)
    )


@pytest.mark.parametrize("scale", [2.0**-30, 2.0**20])
@pytest.mark.parametrize("align", [False, True])
def test_the_scale_of_the_channel_does_not_matter(observed, scale, align):
    plain = run(mimo.hbkf.Tracker(align=align), observed)
    np.testing.assert_allclose(
        run(mimo.hbkf.Tracker(align=align), scale * observed) / scale, plain, atol=1e-3
    )


@pytest.mark.parametrize("bad", [np.nan, np.inf, 0])
@pytest.mark.parametrize(
    "settings", [{}, {"align": True}, {"method": "published", "rho": 0.8, "noise_variance": 0.01}]
)
def test_bad_blocks_cost_only_themselves(observed, bad, settings):
    clean = run(mimo.hbkf.Tracker(**settings), observed)
    observed[[0, 5]] = bad
    observed[7, 3, 0, 0] = np.nan
    damaged = run(mimo.hbkf.Tracker(**settings), observed)
    assert np.isfinite(damaged).all()
    assert power(damaged[-1] - clean[-1]) < 0.003


@pytest.mark.parametrize(
    "settings", [{}, {"rho": 1.0}, {"rho": 0.0, "align": True}, {"noise_variance": 1e-30}]
)
def test_a_channel_without_noise_is_found_exactly(rng, settings):
    truth = responses(fading_taps(rng, 1))[0]
    assert power(run(mimo.hbkf.Tracker(**settings), [truth[PILOTS]] * 30)[-1] - truth) < 1e-5


def test_the_block_gives_what_the_tracker_gives_and_resets_on_a_tag(observed):
    tag = gr.python_to_tag(
        {"offset": 8, "key": pmt.intern("frame"), "value": pmt.PMT_T, "srcid": pmt.PMT_F}
    )
    graph, block = gr.top_block(), mimo.hbkf.tracker_block(mimo.hbkf.Tracker(), 2, 2, "frame")
    response, variance = blocks.vector_sink_c(256), blocks.vector_sink_f(64)
    graph.connect(blocks.vector_source_c(observed.ravel(), False, 88, [tag]), block, response)
    graph.connect((block, 1), variance)
    graph.run()
    expected = np.concatenate(
        [run(mimo.hbkf.Tracker(), part) for part in (observed[:8], observed[8:])]
    )
    np.testing.assert_array_equal(np.reshape(response.data(), expected.shape), expected)
    np.testing.assert_array_equal(
        variance.data()[:64], mimo.hbkf.Tracker().update(observed[0]).variance
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"fft_size": 1},
        {"fft_size": 64.0},
        {"taps": 0},
        {"taps": 65},
        {"carriers": []},
        {"carriers": [64]},
        {"carriers": [-1, 63]},
        {"carriers": [0.5]},
        {"carriers": 3},
        {"carriers": range(10**12)},
        {"rho": 1.1},
        {"rho": np.nan},
        {"noise_variance": 0},
        {"noise_variance": "1"},
        {"align": "yes"},
        {"method": "best"},
        {"method": "published"},
        {"initialisation": "conventional"},
        {"max_iterations": 0},
    ],
    ids=str,
)
def test_a_wrong_parameter_is_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        mimo.hbkf.Tracker(**settings)


def test_a_wrong_block_is_refused_and_the_state_kept(observed):
    tracker = mimo.hbkf.Tracker()
    tracker.update(observed[0])
    for wrong in (observed[1, :5], observed[1, :, :1], observed[1, :, 0]):
        with pytest.raises(ValueError, match="observed"):
            tracker.update(wrong)
    with pytest.raises(ValueError, match="weights"):
        tracker.update(observed[1], -np.ones(22))
    np.testing.assert_array_equal(
        tracker.update(observed[1]).response, run(mimo.hbkf.Tracker(), observed[:2])[1]
    )


@pytest.mark.parametrize(("taps", "spacing"), [(1, 8), (7, 1), (13, 5), (32, 3)])
def test_every_vector_target_gives_the_portable_ones_estimate(rng, vector_target, taps, spacing):
    carriers = range(0, 64, spacing)
    observed = 1 + 0.3 * gaussian(rng, 5, len(carriers), 3, 1)

    def track():
        tracker = mimo.hbkf.Tracker(64, taps, carriers)
        return [tracker.update(block).response for block in observed]

    found = track()
    mimo.use_vector_target(mimo.vector_targets()[-1])
    np.testing.assert_allclose(found, track(), atol=1e-5)
    assert np.abs(np.mean(found[-1][carriers]) - 1) < 0.2


@pytest.mark.parametrize("carriers", [range(0, 64, 3), range(-20, 20), range(5, 30, 2)], ids=str)
def test_symmetric_carriers_give_the_estimate_of_nearly_symmetric_ones(
    rng, vector_target, carriers
):
    """Symmetry makes the tracker's matrices real. One more carrier, hardly observed, spoils it."""
    paths = np.exp(-2j * np.pi * np.outer([*carriers, 31], [1, 6]) / 64) @ gaussian(rng, 2, 4)
    observed = paths.reshape(-1, 2, 2) + 0.1 * gaussian(rng, 6, len(carriers) + 1, 2, 2)
    weights = np.append(1 + 1e-5 * rng.random(len(carriers)), 1e-9)
    real, general = mimo.hbkf.Tracker(64, 12, carriers), mimo.hbkf.Tracker(64, 12, [*carriers, 31])
    for block in observed:
        found, expected = real.update(block[:-1]), general.update(block, weights)
    np.testing.assert_allclose(found.taps, expected.taps, atol=1e-3)
    np.testing.assert_allclose(found.variance, expected.variance, rtol=1e-2)
    np.testing.assert_allclose(np.fft.fft(found.taps, 64, axis=0), found.response, atol=1e-5)


@pytest.mark.parametrize("size", [30, 1e3, 1e9])
def test_a_spike_is_forgotten_within_two_blocks(rng, size):
    truth = responses(fading_taps(rng, 12))
    observed = truth[:, PILOTS] + 0.03 * gaussian(rng, 12, 22, 2, 2)
    observed[5, 7] = size
    tracker = mimo.hbkf.Tracker(64, 16, PILOTS)
    errors = [
        power(tracker.update(seen).response - true)
        for seen, true in zip(observed, truth, strict=True)
    ]
    assert max(errors[7:]) < 0.03**2


def test_a_narrow_band_does_not_restart_the_tracker_by_chance(rng):
    tracker = mimo.hbkf.Tracker(1024, 16, range(20), rho=1)
    variances = [tracker.update(1 + 0.3 * gaussian(rng, 20, 1, 1)).variance[10] for _ in range(600)]
    assert max(variances[100:]) < variances[0] / 10
