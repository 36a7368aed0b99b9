# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mimo, trellis

from reference import frame_format
from scenarios import gaussian
from scenarios.radio import vector_sources


def scene(rng, tx, rx, constellation, snr_db, length=37):
    bits = rng.integers(0, 2, (length, tx, mimo.coding.bits_per_symbol(constellation)))
    channel, noise = gaussian(rng, rx, tx), tx / 10 ** (snr_db / 10)
    return (
        channel @ mimo.modulate(bits, constellation).T + np.sqrt(noise) * gaussian(rng, rx, length),
        channel,
        noise,
        bits,
    )


def exhaustive(received, channel, noise, constellation, priors):
    labels = np.array(list(itertools.product([0, 1], repeat=priors[0].size)))
    points = channel @ mimo.modulate(labels.reshape(-1, *priors.shape[1:]), constellation).T
    scores = (2 * (received.conj().T @ points).real - np.sum(np.abs(points) ** 2, axis=0)) / noise
    scores += priors.reshape(len(priors), -1) @ labels.T
    llrs = [scores[:, bit == 1].max(axis=1) - scores[:, bit == 0].max(axis=1) for bit in labels.T]
    return np.transpose(llrs).reshape(priors.shape) - priors


@pytest.mark.parametrize("method", ["default", "sphere"])
@pytest.mark.parametrize("constellation", ["qpsk", "64qam"])
def test_each_vector_may_have_its_own_channel(rng, vector_target, constellation, method):
    scenes = [scene(rng, 2, 3, constellation, 15, length=1) for _ in range(21)]
    received, channels, (noise, *_), bits = zip(*scenes, strict=True)
    priors = 2 * rng.standard_normal((len(scenes), *bits[0].shape))
    expected = [
        exhaustive(values, channel, noise, constellation, own)
        for values, channel, own in zip(received, channels, priors, strict=True)
    ]
    found = mimo.detect(
        np.hstack(received), channels, noise, constellation, priors=priors[:, 0], method=method
    )
    np.testing.assert_allclose(found, np.vstack(expected), atol=0.02, rtol=1e-3)


CASES = [
    (1, "64qam"),
    (2, "bpsk"),
    (2, "qpsk"),
    (2, "16qam"),
    (2, "64qam"),
    (3, "16qam"),
    (4, "16qam"),
    (5, "qpsk"),
    (8, "bpsk"),
    (8, "qpsk"),
]


@pytest.mark.parametrize("spread", [0, 3])
@pytest.mark.parametrize(("tx", "constellation"), CASES)
def test_detectors_agree_with_exhaustive_search(rng, vector_target, tx, constellation, spread):
    received, channel, noise, bits = scene(rng, tx, min(tx + tx % 2, 8), constellation, 12)
    priors = spread * rng.standard_normal(bits.shape)
    expected = exhaustive(received, channel, noise, constellation, priors)

    def detect(**options):
        return mimo.detect(
            received, channel, noise, constellation, priors=priors if spread else None, **options
        )

    np.testing.assert_allclose(detect(method="sphere"), expected, atol=5e-3, rtol=1e-4)
    np.testing.assert_allclose(detect(method="sphere", clip=3), expected.clip(-3, 3), atol=5e-3)
    if tx <= 3:
        np.testing.assert_allclose(
            detect(width=1 if tx <= 2 else 8), expected, atol=5e-3, rtol=1e-4
        )
    assert np.mean(np.sign(detect() + priors) == np.sign(expected + priors)) > 0.97
    assert np.mean(np.abs(detect().clip(-8, 8) - expected.clip(-8, 8))) < 0.4


@pytest.mark.parametrize("method", ["zf", "mmse"])
def test_linear_detectors_follow_their_formulas(rng, method):
    received, channel, noise, _ = scene(rng, 3, 4, "qpsk", 10)
    error = np.linalg.inv(channel.conj().T @ channel / noise + (method == "mmse") * np.eye(3))
    matched = (error @ channel.conj().T @ received / noise).T / np.diag(error).real
    expected = 2 * np.sqrt(2) * np.stack([matched.real, matched.imag], axis=-1)
    np.testing.assert_allclose(
        mimo.detect(received, channel, noise, "qpsk", method=method), expected, rtol=1e-3, atol=1e-3
    )


@pytest.mark.parametrize(("tx", "limit"), [(4, 0.0055), (8, 0.0015)])
def test_the_default_detector_is_nearly_maximum_likelihood(rng, tx, limit):
    scenes = [scene(rng, tx, tx, "16qam", 20, 32) for _ in range(5000)]
    assert np.mean([(mimo.detect(*each[:3]) > 0) != each[3] for each in scenes]) < limit


@pytest.mark.parametrize("method", ["default", "sphere", "mmse", "zf"])
def test_a_dead_stream_gets_zeros_and_bad_values_give_no_nan(rng, method):
    received, channel, noise, _ = scene(rng, 3, 3, "16qam", 20)
    channel[:, 1] = 0
    assert np.abs(mimo.detect(received, channel, noise, method=method)[:, 1]).max() < 0.01
    received[0, :3] = np.nan, np.inf, 1e14
    for gains, variance in [
        (channel, 0),
        (0 * channel, 0),
        (np.ones((3, 3)), noise),
        (np.nan * channel, noise),
    ]:
        assert np.isfinite(mimo.detect(received, gains, variance, method=method)).all()


def test_soft_symbols_are_the_moments_of_independent_bits(rng):
    llrs, labels = (
        2 * rng.standard_normal((5, 6)),
        np.array(list(itertools.product([0, 1], repeat=6))),
    )
    weights = np.exp(llrs @ labels.T)
    weights /= weights.sum(axis=1, keepdims=True)
    points, (means, variances) = (
        mimo.modulate(labels, "64qam"),
        mimo.coding.soft_symbols(llrs, "64qam"),
    )
    np.testing.assert_allclose(means, weights @ points, atol=1e-5)
    np.testing.assert_allclose(
        variances, weights @ np.abs(points) ** 2 - np.abs(means) ** 2, atol=1e-5
    )


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("size", [5, 1000, 5001])
def test_bcjr_agrees_with_gr_trellis(rng, vector_target, exact, size):
    coded = frame_format.convolve(rng.integers(0, 2, size), (0o33, 0o23))
    llrs = 3 * (2 * coded - 1) + np.sqrt(6) * rng.standard_normal(len(coded))
    labels = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    kind = trellis.TRELLIS_SUM_PRODUCT if exact else trellis.TRELLIS_MIN_SUM
    graph, sink = gr.top_block(), blocks.vector_sink_f()
    siso = trellis.siso_f(trellis.fsm(1, 2, [0o33, 0o23]), size + 4, 0, 0, True, True, kind)
    graph.connect(blocks.vector_source_f(np.zeros(2 * (size + 4))), siso, sink)
    graph.connect(blocks.vector_source_f(-(llrs.reshape(-1, 2) @ labels.T).ravel()), (siso, 1))
    graph.run()
    costs = np.reshape(sink.data(), (-1, 6))
    scores = llrs.reshape(-1, 2) @ labels.T - costs[:, 2:]
    total = np.logaddexp if exact else np.maximum
    posteriors = np.stack(
        [
            total.reduce(scores[:, bit == 1], 1) - total.reduce(scores[:, bit == 0], 1)
            for bit in labels.T
        ],
        1,
    )

    bits, extrinsic = mimo.coding.bcjr(llrs, exact)
    np.testing.assert_allclose(bits, (costs[:, 0] - costs[:, 1])[:size], atol=5e-3)
    np.testing.assert_allclose(
        (extrinsic + llrs).clip(-99, 99), posteriors.ravel().clip(-99, 99), atol=5e-3
    )


def test_the_block_switches_channel_at_a_tag(rng):
    first, second = (scene(rng, 2, 3, "qpsk", 10, 500) for _ in range(2))
    csi = pmt.cons(
        pmt.to_pmt({"noise_variance": 0.5}), pmt.init_c32vector(6, second[1].ravel().tolist())
    )
    tag = gr.python_to_tag(
        {"offset": 500, "key": pmt.intern("csi"), "value": csi, "srcid": pmt.PMT_F}
    )
    graph, sink = gr.top_block(), blocks.vector_sink_f(4)
    block = mimo.detector_block(2, 3, "qpsk", channel=first[1], noise_variance=0.2)
    vector_sources(graph, np.hstack([first[0], second[0]]), block, 333, [tag])
    graph.connect(block, sink)
    graph.run()
    expected = [mimo.detect(*first[:2], 0.2, "qpsk"), mimo.detect(*second[:2], 0.5, "qpsk")]
    np.testing.assert_allclose(sink.data(), np.ravel(expected), atol=1e-3)


def test_wrong_arguments_are_named():
    for changes, name in [
        ({"channel": np.ones((2, 3))}, "less than tx"),
        ({"channel": np.ones((3, 2))}, "received"),
        ({"noise_variance": -1}, "noise_variance"),
        ({"method": "ml"}, "method"),
        ({"priors": np.zeros(3)}, "priors"),
        ({"width": 0}, "width"),
    ]:
        with pytest.raises(ValueError, match=name):
            mimo.detect(
                **{"received": np.ones((2, 9)), "channel": np.eye(2), "noise_variance": 1} | changes
            )
