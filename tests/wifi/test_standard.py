# SPDX-License-Identifier: GPL-3.0-or-later
"""Our bursts against another program's, the standard's example, and its rules, transcribed."""

import numpy as np
import pytest
from gnuradio import mimo

from reference import wifi
from scenarios.wifi import generated, heard

UNIT = 0.2
P = np.array([[1, -1, 1, 1], [1, 1, -1, 1], [1, 1, 1, -1], [-1, 1, 1, 1]])


def data_spectra(link, payload):
    """[space-time stream, symbol, FFT bin]"""
    burst = mimo.wifi.burst(link, [payload]) / UNIT
    first = 640 + 80 * ({3: 4}.get(link.tx, link.tx) + (link.standard == "vht"))
    return wifi.stream_spectra(burst, first, (burst.shape[1] - first) // 80)


def test_our_bursts_equal_those_of_another_program(data):
    for each in generated(data):
        link = mimo.WifiLink(
            each["streams"], streams=each["streams"], **wifi.mode(each["format"], each["index"])
        )
        # It tapers the edges of its symbols, and has a scale of its own.
        ours, theirs = (
            samples[: link.tx].reshape(link.tx, -1, 80)[..., 2:-2]
            for samples in (mimo.wifi.burst(link, each["payloads"]), each["samples"])
        )
        scale = np.vdot(ours, theirs).real / np.vdot(ours, ours).real
        np.testing.assert_allclose(theirs / scale, ours, atol=2e-3)


def test_the_ldpc_code_gives_the_parity_bits_of_the_standards_first_example():
    """It is in Annex I of the standard: 100 bytes at MCS 4, shortened and punctured."""
    payload = bytes.fromhex("0402002e006008cd37a60020d6013cf1006008ad3baf0000")
    payload += b"Joy, bright spark of divinity,\nDaughter of Elysium,\nFire-insired we trea"
    parity = bytes.fromhex(
        "98f6a671035eca1b8efd0e9764341b5983d07cc4304dd83e7f6a7e"
        "a5d1677227cb8b61a2858c76969a0346255f72cd74cdc372cbd8e4"
    )
    link = mimo.WifiLink(1, code="ldpc", **wifi.mode("ht", 4))
    points = data_spectra(link, payload)[0][:, wifi.LATER_DATA].ravel() * np.sqrt(10)
    axes = np.ravel([points.real, points.imag], order="F")
    coded = np.packbits(np.ravel([axes > 0, np.abs(axes) < 2], order="F")).tobytes()
    assert coded[:3] == bytes.fromhex("6c1989")
    assert coded[102:] == parity


@pytest.mark.parametrize("streams", [3, 4])
def test_three_and_four_streams_are_parsed_interleaved_and_trained_by_the_rules(rng, streams):
    link, payload = mimo.WifiLink(streams, streams=streams), rng.bytes(200)
    spectra = data_spectra(link, payload)
    field = np.unpackbits(
        np.frombuffer(bytes(2) + wifi.with_checksum(payload), np.uint8), bitorder="little"
    )
    bits = np.pad(field, (0, spectra.shape[1] * 52 * streams - len(field)))
    bits = bits ^ wifi.scrambler(93, len(bits))
    bits[len(field) : len(field) + 6] = 0
    parsed = wifi.convolve(bits).reshape(-1, 104, streams)
    patterns = {3: ["++--", "+-+-", "-++-"], 4: ["+++-", "++-+", "+-++", "-+++"]}[streams]
    for stream, own in enumerate(spectra):
        points = own[:, wifi.LATER_DATA]
        sent = np.stack([points.real > 0, points.imag > 0], axis=-1).reshape(len(own), -1)
        np.testing.assert_array_equal(sent[:, wifi.interleaver(52, 2, stream)], parsed[..., stream])
        signs = [1 if mark == "+" else -1 for mark in patterns[stream]]
        polarity = 1 - 2 * wifi.scrambler(127, 3 + len(own))[3:]
        expected = [polarity[n] * np.roll(signs, -n) for n in range(len(own))]
        np.testing.assert_allclose(own[:, wifi.PILOTS], expected, atol=1e-4)
    training = wifi.stream_spectra(mimo.wifi.burst(link, [payload]) / UNIT, 640, 4)[
        ..., wifi.LATER_DATA
    ]
    np.testing.assert_allclose(training, P[:streams, :, None] * training[0, 0], atol=1e-4)


@pytest.mark.parametrize(("streams", "added"), [(1, 1), (2, 1), (2, 2), (3, 1)])
def test_the_space_time_code_follows_the_standards_table(rng, streams, added):
    payload, count = rng.bytes(150), streams + added
    plain = data_spectra(mimo.WifiLink(streams, streams=streams), payload)[..., wifi.LATER_DATA]
    coded = data_spectra(mimo.WifiLink(count, streams=streams, space_time_streams=count), payload)[
        ..., wifi.LATER_DATA
    ]
    partners = [1, 3][:added]
    np.testing.assert_allclose(np.delete(coded, partners, 0)[:, : plain.shape[1]], plain, atol=1e-4)
    for partner in partners:
        np.testing.assert_allclose(coded[partner, ::2], -coded[partner - 1, 1::2].conj(), atol=1e-4)
        np.testing.assert_allclose(coded[partner, 1::2], coded[partner - 1, ::2].conj(), atol=1e-4)


def test_vht_spreads_the_symbols_of_a_codeword_four_subcarriers_apart(rng):
    link, payload = mimo.WifiLink(1, code="ldpc", **wifi.mode("vht", 0)), rng.bytes(200)
    k = np.arange(52)
    bits = (
        data_spectra(link, payload)[0][:, wifi.LATER_DATA][:, 4 * (k % 13) + k // 13].real.ravel()
        > 0
    )
    field = np.packbits(bits[:512] ^ wifi.scrambler(93, 512), bitorder="little").tobytes()
    assert field[6:] == payload[:58]


def test_the_short_prefix_tells_its_symbols_at_every_length(rng):
    """VHT's duration is in long symbols, and so is ambiguous at every tenth short one."""
    link = mimo.WifiLink(1, short_prefix=True, **wifi.mode("vht", 3))
    payloads = [rng.bytes(size) for size in range(1, 400, 11)]
    frames = heard(mimo.transmit(link, payloads))
    assert [(frame.payload, frame.length + 320) for frame in frames] == [
        (each, link.burst_length(len(each))) for each in payloads
    ]


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"standard": "ax"}, "standard='ax'"),
        ({"rx": 5}, "rx=5"),
        ({"streams": 3}, "exceeds tx=2"),
        ({"standard": "legacy", "code": "ldpc"}, "has one stream"),
        ({"constellation": "bpsk", "code_rate": "5/6"}, "which has bpsk 1/2, qpsk 1/2"),
        (wifi.mode("vht", 9), "needs streams=3"),
        ({"tx": 4, "standard": "vht", "streams": 2, "space_time_streams": 3}, "twice that"),
    ],
)
def test_what_the_standard_lacks_is_refused(settings, reason):
    with pytest.raises(ValueError, match=reason):
        mimo.WifiLink(**settings)


@pytest.mark.parametrize(
    ("standard", "mcs", "most"), [("legacy", 0, 4091), ("ht", 0, 4419), ("vht", 8, 11450)]
)
def test_the_largest_payload_arrives_and_one_byte_more_is_refused(rng, standard, mcs, most):
    link = mimo.WifiLink(1, **wifi.mode(standard, mcs))
    (frame,) = heard(mimo.transmit(link, [payload := rng.bytes(most)]))
    assert (frame.ok, frame.payload) == (True, payload)
    with pytest.raises(ValueError, match=f"1 to {most}"):
        mimo.transmit(link, [bytes(most + 1)])
