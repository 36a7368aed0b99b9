# SPDX-License-Identifier: GPL-3.0-or-later
"""Detectors that a receiver is given."""

import itertools

import numpy as np
import pytest
from gnuradio import mimo

from scenarios.workbench import LINKS, on_air

MULTIPLEXED = mimo.OfdmLink(code="ldpc", streams=2)


def exhaustive(received, channel, noise_variance, constellation, priors):
    tx, size = channel.shape[-1], mimo.coding.bits_per_symbol(constellation)
    bits = np.reshape(list(itertools.product((0, 1), repeat=tx * size)), (-1, tx, size))
    expected = channel @ mimo.modulate(bits, constellation).T
    scores = -np.sum(np.abs(received.T[..., None] - expected) ** 2, axis=1) / noise_variance
    priors = np.zeros((len(channel), tx, size)) if priors is None else priors
    scores = (scores + np.einsum("nsb,hsb->nh", priors, bits))[..., None, None]
    ones, zeros = (np.where(bits == bit, scores, -np.inf).max(axis=1) for bit in (1, 0))
    return ones - zeros - priors


@pytest.mark.parametrize("link", LINKS, ids=mimo.Link.summary)
def test_every_link_decodes_by_the_llrs_of_the_detector_that_it_is_given(rng, link):
    payload, samples = on_air(rng, link)
    for detector in ("zf", "mmse", "ml", mimo.detect):
        (frame,) = mimo.receive(link, samples, detector=detector)
        assert frame.payload == payload
    (frame,) = mimo.receive(link, samples, detector=lambda *given: -mimo.detect(*given), effort=0)
    assert frame.has_header
    assert not frame.ok


@pytest.mark.parametrize("link", [MULTIPLEXED, mimo.OfdmLink(), mimo.BlindLink(2, 2)], ids=str)
def test_a_function_meets_the_model_that_it_is_promised(rng, link):
    calls = []

    def detector(received, channel, noise_variance, constellation, priors):
        calls.append(priors)
        llrs = exhaustive(received, channel, noise_variance, constellation, priors)
        sent = mimo.modulate(llrs > 0, constellation)
        noise = np.mean(np.abs(received.T - (channel @ sent[..., None])[..., 0]) ** 2)
        assert len(calls) > 1 or 0.4 < noise / noise_variance < 1.3
        return llrs if len(calls) > 2 else llrs * rng.choice([-1, 1, 1], llrs.shape)

    mimo.receive(link, on_air(rng, link, 20)[1], detector=detector)
    assert calls[0] is None
    assert any(each is not None for each in calls)


def test_ml_makes_the_decisions_of_an_exhaustive_search_and_beats_the_filters(rng):
    link, errors = mimo.OfdmLink(3, 3, code="ldpc", streams=3), {}
    payload, samples = on_air(rng, link, 9, 1500)
    sent = mimo.receive(link, mimo.transmit(link, [payload]), keep_bits=True)[0].raw_bits
    for detector in (exhaustive, "ml", "mmse", "zf"):
        (frame,) = mimo.receive(link, samples, detector=detector, keep_bits=True)
        errors[detector] = np.count_nonzero(frame.raw_bits != sent)
    assert errors["ml"] == pytest.approx(errors[exhaustive], abs=3)
    assert errors["ml"] < errors["mmse"] < errors["zf"]


def test_hard_decisions_may_be_infinite_and_a_dead_antenna_does_not_raise(rng):
    payload, samples = on_air(rng, MULTIPLEXED)

    def hard(*given):
        return np.where(mimo.detect(*given) > 0, np.inf, -np.inf)

    assert mimo.receive(MULTIPLEXED, samples, detector=hard)[0].payload == payload
    assert mimo.receive(MULTIPLEXED, samples * [[1], [0]], detector="zf")[0].has_header


@pytest.mark.parametrize(
    ("detector", "words"),
    [
        ("sphere", "one of default, zf, mmse, ml"),
        ("missing.py:f", "detector='missing.py:f' cannot be loaded"),
        (lambda *given: None, "returned None"),
        (lambda *given: mimo.detect(*given).T, r"must be \[time=\d+, tx=2, bit=2\]"),
    ],
)
def test_a_bad_detector_is_named(rng, detector, words):
    with pytest.raises(ValueError, match=words):
        mimo.receive(MULTIPLEXED, on_air(rng, MULTIPLEXED)[1], detector=detector)


def test_llrs_that_hold_nan_fail_their_frame(rng):
    samples = on_air(rng, MULTIPLEXED)[1]
    (frame,) = mimo.receive(MULTIPLEXED, samples, detector=lambda *a: np.nan * mimo.detect(*a))
    assert frame.status == "receiver_error"
    assert "NaN" in frame.error
