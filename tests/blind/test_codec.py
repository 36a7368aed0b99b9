# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import gr, mimo

from reference.frame_format import SIZES, blind_codeword
from scenarios import db, gaussian, power
from scenarios.radio import message_store, vector_sources

Codec = mimo.blind.Codec


def frame(rng, codec, snr_db, rx=None):
    bits, channel = (
        rng.integers(0, 2, codec.payload_bits),
        gaussian(rng, codec.blocks, rx or codec.tx, codec.tx),
    )
    clean = channel @ codec.encode(bits)
    return (
        clean + np.sqrt(codec.tx / 10 ** (snr_db / 10)) * gaussian(rng, *clean.shape),
        channel,
        bits,
    )


def losses(codec, snr_db, frames, known=False, rx=None):
    """The same seed gives the same channels and noise, so comparisons are paired."""
    rng, lost = np.random.default_rng(7), 0
    for _ in range(frames):
        received, channel, bits = frame(rng, codec, snr_db, rx)
        result = codec.decode(received, channel=channel if known else None)
        assert not result.ok or (result.bits == bits).all()
        lost += not result.ok
    return lost


@pytest.mark.parametrize(
    ("settings", "snr_db", "gap_db", "frames", "most"),
    [
        ({}, 11.25, 0.4, 1000, (103, 72)),
        ({}, 12.75, 0.4, 3000, (52, 27)),
        ({"blocks": 8}, 11.75, 0.4, 200, (19, 10)),
        ({"tx": 8}, 11.25, 0.7, 300, (5, 2)),
        ({"marker": False}, 11.25, 1.5, 300, (19, 10)),
        ({"marker": False}, 12.75, 1.5, 1000, (24, 16)),
    ],
    ids=str,
)
def test_the_blind_receiver_needs_little_more_snr_than_one_that_knows_the_channel(
    figure, settings, snr_db, gap_db, frames, most
):
    codec = Codec(**settings)
    known, blind = losses(codec, snr_db, frames, known=True), losses(codec, snr_db + gap_db, frames)
    figure(
        f"codec {settings}: known {known} at {snr_db} dB, blind {blind} at +{gap_db}, of {frames}"
    )
    assert 0.007 * frames <= known <= most[0]
    assert blind <= min(known, most[1])


@pytest.mark.parametrize(("blocks", "frames"), [(1, 5000), (8, 1000)])
def test_there_is_no_error_floor(figure, blocks, frames):
    lost = losses(Codec(blocks=blocks), 28, frames)
    figure(f"codec, {blocks} blocks, 28 dB: {lost} of {frames} lost")
    assert lost < frames / 1000


@pytest.mark.parametrize("marker", [True, False])
@pytest.mark.parametrize("constellation", SIZES)
@pytest.mark.parametrize(("tx", "rx", "blocks"), [(1, 2, 1), (2, 2, 3), (3, 5, 1), (4, 4, 2)])
def test_every_shape_decodes(vector_target, tx, rx, blocks, constellation, marker):
    assert losses(Codec(tx, constellation, 201, blocks, marker), 35, 2, rx=rx) == 0


def test_eight_streams_are_ordered_by_the_code_alone():
    assert losses(Codec(8, marker=False), 22, 10) == 0


@pytest.mark.parametrize(
    "settings", [(4, "16qam", 256, 1, True), (3, "64qam", 50, 2, False), (1, "bpsk", 101, 1, False)]
)
def test_the_encoder_follows_the_documented_format(rng, settings):
    codec = Codec(*settings)
    bits = rng.integers(0, 2, codec.payload_bits)
    np.testing.assert_allclose(
        codec.encode(bits),
        blind_codeword(bits, codec.tx, SIZES[settings[1]], *settings[2:]),
        atol=1e-6,
    )


@pytest.mark.parametrize("scale", [1e-6, 1, 1e3])
def test_channel_and_noise_are_those_of_a_block_of_pilots(rng, scale):
    codec = Codec(blocks=8)
    received, channel, _ = frame(rng, codec, 20, rx=6)
    result = codec.decode(scale * received)
    assert db(power(result.channel / scale - channel) / (0.04 / 256)) == pytest.approx(0, abs=1)
    assert result.noise_variance == pytest.approx(0.04 * scale**2, rel=0.05)


def test_each_stream_may_have_its_own_carrier_offset(rng):
    codec, offsets = Codec(drift=3e-4), np.array([4e-4, -3e-4, 1e-4, 0])
    turns = np.exp(2j * np.pi * np.outer(offsets, np.arange(256)))
    symbols = codec.encode(rng.integers(0, 2, codec.payload_bits)) * turns
    result = codec.decode(gaussian(rng, 4, 4) @ symbols + 0.05 * gaussian(rng, 1, 4, 256))
    assert result.ok
    np.testing.assert_allclose(result.drift[0], offsets, atol=3e-5)


def test_the_published_receiver_works_and_has_a_floor_that_ours_lacks():
    assert 0 < losses(Codec(method="published"), 18, 40) < 10
    assert losses(Codec(), 18, 40) == 0


@pytest.mark.parametrize(
    "settings", [{}, {"marker": False, "effort": 0.2}, {"method": "published"}]
)
def test_hopeless_input_gives_a_failed_frame_and_no_nan(rng, settings):
    codec = Codec(block_length=64, **settings)
    symbols = codec.encode(rng.integers(0, 2, codec.payload_bits))
    for received in (
        0 * symbols,
        np.nan * symbols,
        np.ones((4, 4)) @ symbols,
        np.diag([1, 0, 0, 0]) @ symbols,
        gaussian(rng, 1, 4, 64),
        0 * symbols + 1,
    ):
        result = codec.decode(received)
        assert not result.ok
        assert np.isfinite(
            [*result.channel.ravel(), *result.symbols.ravel(), result.noise_variance]
        ).all()


def test_the_block_decodes_codewords_from_a_start_tag(rng):
    codec = Codec(blocks=2)
    frames = [frame(rng, codec, 22) for _ in range(3)]
    stream = np.hstack(
        [gaussian(rng, 4, 77), *(block for received, _, _ in frames for block in received)]
    )
    tag = gr.python_to_tag(
        {"offset": 77, "key": pmt.intern("go"), "value": pmt.PMT_T, "srcid": pmt.PMT_F}
    )
    graph, block = gr.top_block(), mimo.blind.decoder_block(codec, 4, "go")
    vector_sources(graph, stream, block, 100, [tag])
    pdus = message_store(graph, block, "pdus")
    graph.run()
    assert [(metadata["start"], list(bits)) for metadata, bits in pdus()] == [
        (77 + 512 * i, list(each[2])) for i, each in enumerate(frames)
    ]


def test_wrong_arguments_are_named():
    for settings in (
        {"tx": 9},
        {"blocks": 9},
        {"block_length": 8},
        {"marker": 1},
        {"method": "ica"},
        {"effort": -1},
    ):
        with pytest.raises(ValueError, match=next(iter(settings))):
            Codec(**settings)
    with pytest.raises(ValueError, match="rx=3 is less than tx=4"):
        Codec().decode(np.ones((1, 3, 256)))
    with pytest.raises(ValueError, match="payload_bits"):
        Codec().encode([0, 1])


def test_a_codeword_beyond_capacity_gets_no_search(rng):
    codec = Codec()
    received, _, _ = frame(rng, codec, 0)
    first_attempt = codec.decode(received, search=False).iterations
    assert codec.decode(received, noise_guess=4.0).iterations == first_attempt
    assert codec.decode(received).iterations > 5 * first_attempt


@pytest.mark.parametrize("error", [1, 1.15, 1.2])
def test_a_guess_of_the_noise_costs_no_codeword(rng, error):
    codec, noise, rescued = Codec(2, "qpsk", 128), 2 / 10**0.4, 0
    for _ in range(300):
        received, _, _ = frame(rng, codec, 4)
        ok = codec.decode(received).ok
        assert codec.decode(received, noise_guess=error * noise).ok == ok
        rescued += ok and not codec.decode(received, search=False).ok
    assert rescued >= 5
