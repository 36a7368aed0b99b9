# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio import blocks, fec, gr, mimo
from gnuradio.mimo import _native
from hypothesis import given
from hypothesis import strategies as st

from reference import frame_format
from reference.hbkf import CODES
from scenarios import gaussian


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "16qam", "64qam"])
def test_constellations_are_gray_coded_with_unit_energy(name):
    labels = np.array(list(itertools.product([0, 1], repeat=mimo.coding.bits_per_symbol(name))))
    points = mimo.modulate(labels, name)
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    distances = np.abs(points[:, None] - points) + 9 * np.eye(len(points))
    assert distances.min() > 0.3
    for a, b in np.argwhere(distances < 1.01 * distances.min()):
        assert np.sum(labels[a] != labels[b]) == 1


def test_the_encoder_agrees_with_gnu_radios(rng):
    bits = rng.integers(0, 2, 200).astype(np.uint8)
    encoder = fec.encoder(fec.cc_encoder_make(200, 7, 2, [109, 79], 0, fec.CC_TERMINATED), 1, 1)
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_b(bits), encoder, sink)
    graph.run()
    assert list(mimo.coding.ConvolutionalCode().encode(bits)) == list(sink.data())


@pytest.mark.parametrize("generators", [(0o7, 0o5), (0o33, 0o23), (0o133, 0o171)])
def test_viterbi_agrees_with_exhaustive_search(rng, vector_target, generators):
    messages = np.array(list(itertools.product([0, 1], repeat=9)))
    codewords = np.array([frame_format.convolve(bits, generators) for bits in messages])
    code = mimo.coding.ConvolutionalCode(generators)
    for llrs in rng.standard_normal((50, codewords.shape[1])):
        assert list(code.decode(llrs)) == list(messages[np.argmax(codewords @ llrs)])


@pytest.mark.parametrize("generators", [(0o7, 0o5), (0o33, 0o23), (0o133, 0o171)])
def test_posteriors_agree_with_exhaustive_search(rng, vector_target, generators):
    messages = itertools.product([0, 1], repeat=9)
    codewords = np.array([frame_format.convolve(bits, generators) for bits in messages])
    llrs = rng.standard_normal(codewords.shape[1]).astype(np.float32)
    ones, zeros = (
        np.where(codewords == bit, (codewords @ llrs)[:, None], -np.inf).max(axis=0)
        for bit in (1, 0)
    )
    free = np.isfinite(ones)
    posteriors = _native.ConvolutionalCode(*generators).posteriors(llrs)
    np.testing.assert_allclose(posteriors[free], (ones - zeros)[free], atol=1e-4)
    assert np.all(posteriors[~free] < -1e6)


def best_metric(llrs):
    """Of any terminated codeword of the default code, by the textbook's recursion in doubles."""
    contents = np.arange(128)
    signs = [[(-1) ** (1 + (each & taps).bit_count()) for taps in (109, 79)] for each in range(128)]
    metrics = np.where(np.arange(64) == 0, 0, -np.inf)
    for branches in llrs.reshape(-1, 2) @ np.transpose(signs):
        metrics = (metrics[contents // 2] + branches).reshape(2, 64).max(axis=0)
    return metrics[0]


@pytest.mark.parametrize(
    "scales", [[1], [1e-6], [1e4], [1, 1e5], [1, 1e-4], [0.01, 1, 100, 0]], ids=str
)
def test_a_long_codeword_decodes_as_well_as_in_doubles_at_any_mix_of_scales(
    rng, vector_target, scales
):
    code, size = mimo.coding.ConvolutionalCode(), 1001
    sent = 2.0 * code.encode(rng.integers(0, 2, size)) - 1
    llrs = (2 * sent + 2 * rng.standard_normal(len(sent))) * rng.choice(scales, len(sent))
    reached = (2.0 * code.encode(code.decode(llrs)) - 1) @ llrs
    step = min(max(scales), 1) / 16
    rounded_away = np.abs(llrs[np.abs(llrs) < step / 2]).sum()
    assert best_metric(llrs) - reached <= 4 * step + rounded_away


def test_posteriors_hold_across_the_stretches_of_a_long_codeword(rng, vector_target):
    code = _native.ConvolutionalCode(0o133, 0o171)
    sent = 2.0 * frame_format.convolve(rng.integers(0, 2, 2300)) - 1
    llrs = (2 * sent + 2 * rng.standard_normal(len(sent))).astype(np.float32)
    posteriors = code.posteriors(llrs)
    for place in (100, 4095, 4096):  # the first stretch ends after 2,048 steps
        forcing = 1000 * (np.arange(len(llrs)) == place)
        expected = (best_metric(llrs + forcing) - best_metric(llrs - forcing)) / 2
        assert posteriors[place] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("sent", ["11", "1110", "111001", "1110011001"])
@pytest.mark.parametrize("size", [1, 10, 16, 27, 32])
def test_a_punctured_codeword_with_one_error_or_none_gets_the_best_path(
    rng, vector_target, sent, size
):
    code = mimo.coding.ConvolutionalCode()
    signs = 2.0 * code.encode(rng.integers(0, 2, size)) - 1
    clean = signs * rng.uniform(1, 2, len(signs)) * np.resize(list(map(int, sent)), len(signs))
    for wrong in range(len(clean) + 1):
        llrs = np.where(np.arange(len(clean)) == wrong, -clean, clean)
        assert (2.0 * code.encode(code.decode(llrs)) - 1) @ llrs == pytest.approx(best_metric(llrs))


def test_signs_that_fit_only_a_path_with_an_open_end_are_not_taken_for_a_codeword(
    rng, vector_target
):
    code = mimo.coding.ConvolutionalCode()
    for size in range(20, 40):
        signs = 2.0 * code.encode([*rng.integers(0, 2, size), *[1] * 6])[:-12] - 1
        llrs = signs * np.where(np.arange(len(signs)) < 2 * size, 1, 100)
        assert (2.0 * code.encode(code.decode(llrs)) - 1) @ llrs == pytest.approx(best_metric(llrs))


@given(st.lists(st.integers(0, 1), max_size=100), st.sampled_from([1e-20, 1.0, np.inf]))
def test_clean_codewords_decode_at_any_scale(bits, scale):
    code = mimo.coding.ConvolutionalCode()
    assert list(code.decode(scale * (2.0 * code.encode(bits) - 1))) == bits


@pytest.mark.parametrize("tx", [1, 2, 4])
def test_space_time_codes_are_orthogonal_with_unit_power(rng, tx):
    symbols = gaussian(rng, min(tx, 3))
    codeword = mimo.coding.space_time_encode(symbols, tx).T
    np.testing.assert_allclose(codeword, CODES[tx](*symbols), atol=1e-6)
    gram = tx * np.mean(np.abs(symbols) ** 2) * np.eye(tx)
    np.testing.assert_allclose(codeword @ codeword.conj().T, gram, atol=1e-5)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: mimo.modulate([0, 1], "8psk"), "constellation"),
        (lambda: mimo.modulate([0, 1, 1], "qpsk"), "bits"),
        (lambda: mimo.modulate([0, 2], "qpsk"), "bits"),
        (lambda: mimo.coding.space_time_encode([1, 1], 3), "tx"),
        (lambda: mimo.coding.ConvolutionalCode((0o133, 0o7)), "generators"),
        (lambda: mimo.coding.ConvolutionalCode().decode([1.0, 2.0]), "llrs"),
    ],
)
def test_a_wrong_argument_is_named(call, name):
    with pytest.raises(ValueError, match=name):
        call()
