# SPDX-License-Identifier: GPL-3.0-or-later
import io
import itertools
import struct

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mimo
from PIL import Image

from reference.hsem import hs_em
from scenarios import db, gaussian, power
from scenarios.radio import message_store, vector_sources

hsem = mimo.hsem


@pytest.fixture(scope="module")
def headers():
    """The paper's 16, as libjpeg writes them."""
    found = []
    for size, quality in itertools.product((64, 128, 256, 512), (35, 55, 75, 95)):
        Image.new("L", (size, size)).save(file := io.BytesIO(), "JPEG", quality=quality)
        found.append(file.getvalue()[:328])
    return found


def udp_header(port, length):
    fields = struct.pack(
        ">BBHHHBB4B4B", 0x45, 0, 28 + length, 0, 0x4000, 64, 17, 10, 0, 0, 1, 10, 0, 0, 2
    )
    checksum = (0xFFFF - sum(struct.unpack(">9H", fields)) % 0xFFFF).to_bytes(2, "big")
    return fields[:10] + checksum + fields[10:] + struct.pack(">4H", 5000, port, 8 + length, 0)


def test_the_papers_headers_have_260_hard_bytes_and_two_fields(headers):
    for model in (hsem.HeaderModel.from_headers(headers), hsem.HeaderModel.from_jpeg()):
        assert (model.hard_bytes, model.length) == (260, 328)
        assert [field.options.shape for field in model.fields] == [(4, 64), (4, 4)]
        assert {model.header(choice) for choice in np.ndindex(4, 4)} == set(headers)


@pytest.mark.parametrize(("tx", "count"), [(4, 0), (4, 20), (3, 5)])
def test_the_published_estimator_agrees_with_its_equations(rng, headers, tx, count):
    model, pilots = (
        hsem.HeaderModel.from_headers(headers, tx),
        np.exp(2j * np.pi * rng.random((tx, count))),
    )
    received = gaussian(rng, 4, tx) @ np.hstack([pilots, model.symbols(headers[6])])
    received += 2 * gaussian(rng, *received.shape)
    expected = hs_em(
        received, np.array([model.symbols(header) for header in headers]), 4, pilots, 10
    )
    np.testing.assert_allclose(
        hsem.estimate(received, model, 4, method="published", pilots=pilots).channel,
        expected,
        atol=1e-5,
    )


@pytest.mark.parametrize("snr_db", [-10, 0, 10, 30])
def test_the_default_estimator_reaches_the_bound(rng, figure, headers, snr_db):
    model, noise = hsem.HeaderModel.from_headers(headers), 4 / 10 ** (snr_db / 10)
    errors, bounds, noises = [], [], []
    for header in headers * 60:
        channel, symbols = gaussian(rng, 4, 4), model.symbols(header)
        result = hsem.estimate(channel @ symbols + np.sqrt(noise) * gaussian(rng, 4, 328), model)
        errors.append(16 * power(result.channel - channel))
        bounds.append(hsem.channel_bound(symbols, noise, 4))
        noises.append(result.noise_variance)
        assert result.header == header or snr_db < 10
    gap = db(np.mean(errors) / np.mean(bounds))
    figure(f"hs-em, {snr_db:3} dB: {gap:.2f} dB over the bound")
    assert abs(gap) < 0.2
    assert np.mean(noises) == pytest.approx(noise, rel=0.02)


@pytest.mark.parametrize("snr_db", [5, 20])
def test_the_papers_chain_is_as_good_as_328_pilots(rng, headers, snr_db):
    model, errors = hsem.HeaderModel.from_headers(headers), np.zeros(2)
    pilots = np.exp(2j * np.pi * np.outer(range(4), range(328)) / 328)
    for header in headers * 20:
        channel, bits, noise = (
            gaussian(rng, 4, 4),
            rng.integers(0, 2, (1500, 4, 2)),
            gaussian(rng, 4, 1828),
        )
        for index, (training, extra_db) in enumerate([(pilots, 0), (model.symbols(header), 0.2)]):
            variance = 4 / 10 ** ((snr_db + extra_db) / 10)
            received = (
                channel @ np.hstack([training, mimo.modulate(bits, "qpsk").T])
                + np.sqrt(variance) * noise
            )
            found = (
                hsem.estimate(received, model, variance, method="published").channel
                if index
                else received[:, :328] @ pilots.conj().T / 328
            )
            errors[index] += np.sum(
                (mimo.detect(received[:, 328:], found, variance, "qpsk", method="mmse") > 0) != bits
            )
    assert 0 < errors[1] <= errors[0]


@pytest.mark.parametrize("tx", range(1, 9))
def test_a_model_learned_from_udp_headers_finds_header_and_channel(rng, tx):
    candidates = [
        udp_header(port, length) for port in (53, 123, 8080) for length in (20, 512, 1472)
    ]
    model = hsem.HeaderModel.from_headers(candidates, tx)
    assert len(model.fields) == 2
    for header in candidates:
        channel = gaussian(rng, 8, tx)
        result = hsem.estimate(
            channel @ model.symbols(header) + 0.1 * gaussian(rng, 8, model.length), model
        )
        assert result.header == header
        assert power(result.channel - channel) < 0.005


def test_headers_with_no_hard_byte_still_work(rng):
    candidates = [rng.bytes(30) for _ in range(20)]
    model, channel = hsem.HeaderModel.from_headers(candidates), gaussian(rng, 4, 4)
    assert [
        hsem.estimate(channel @ model.symbols(header), model).header for header in candidates
    ] == candidates


def test_bad_samples_give_no_nan_and_bad_arguments_are_named(headers):
    model = hsem.HeaderModel.from_headers(headers)
    for value in (0, np.nan, np.inf):
        assert np.isfinite(hsem.estimate(np.full((4, 328), value), model).channel).all()
    with pytest.raises(ValueError, match="received"):
        hsem.estimate(np.ones((4, 327)), model)
    for candidates in ([], [b"ab", b"abc"], b"bare", ["text"]):
        with pytest.raises(ValueError, match="candidates"):
            hsem.HeaderModel.from_headers(candidates)


def test_the_block_hands_its_channel_to_a_detector(rng, headers):
    model, bits = hsem.HeaderModel.from_headers(headers), rng.integers(0, 2, (2, 172, 4, 2))
    frames = [
        gaussian(rng, 4, 4)
        @ np.hstack([model.symbols(headers[i]), mimo.modulate(bits[i], "qpsk").T])
        for i in range(2)
    ]
    tags = [
        gr.python_to_tag(
            {"offset": at, "key": pmt.intern("go"), "value": pmt.PMT_T, "srcid": pmt.PMT_F}
        )
        for at in (0, 500)
    ]
    graph, sink = gr.top_block(), blocks.vector_sink_f(8)
    estimator, detector = hsem.EstimatorBlock(model, 4, "go"), mimo.detector_block(4, 4, "qpsk")
    vector_sources(graph, np.hstack(frames), estimator, 111, tags)
    for port in range(4):
        graph.connect((estimator, port), (detector, port))
    graph.connect(detector, sink)
    found = message_store(graph, estimator, "headers")
    graph.run()
    assert [bytes(header) for _, header in found()] == headers[:2]
    np.testing.assert_array_equal(np.reshape(sink.data(), (2, 500, 4, 2))[:, 328:] > 0, bits)
