# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts that cannot be decoded, and signal fields and delimiters that lie."""

import numpy as np
import pytest
from gnuradio import mimo
from hypothesis import given, settings
from hypothesis import strategies as st

from reference import wifi
from scenarios.wifi import frames_of, good, heard, in_a_row, noisy

HT = mimo.WifiLink(1, **wifi.mode("ht", 3))
NEXT = mimo.wifi.data_frame(b"the next burst")
AGGREGATE_AT_MCS_3 = 1 << 27 | 3


def forged(burst, first, symbols):
    """The burst with these legacy symbols on every antenna, from the sample `first` on."""
    changed = np.pad(burst, ((0, 0), (0, max(first + len(symbols) - burst.shape[1], 0))))
    changed[:, first : first + len(symbols)] = 0.2 * symbols
    return changed


def followed(burst, snr_db=30):
    """All frames before a good one that follows closely."""
    samples = in_a_row([burst, mimo.wifi.burst(HT, [NEXT])], 20)
    *earlier, last = heard(noisy(np.random.default_rng(1), samples, snr_db))
    assert (last.ok, last.payload) == (True, NEXT)
    return earlier


def as_aggregate(data):
    """An HT burst whose field holds these bytes and then a checksum, as an aggregate."""
    signal = wifi.later_signal(AGGREGATE_AT_MCS_3 | (len(data) + 4) << 8, "ht")
    return forged(mimo.wifi.burst(HT, [data]), 400, signal)


def subframe(payload):
    return wifi.delimiter(len(payload) + 4) + wifi.with_checksum(payload) + bytes(-len(payload) % 4)


@pytest.mark.parametrize(
    ("standard", "word", "reason", "width", "columns"),
    [
        ("ht", 3 | 1 << 7 | 100 << 8, "bandwidth", 40, 1),
        ("ht", 33 | 100 << 8, "mode", 20, 2),
        ("ht", 8, "sounding", 20, 2),
        ("ht", 23 | 10 << 8, "streams", 20, 3),
        ("vht", 2 | 1 << 10, "bandwidth", 80, 1),
        ("vht", 5 << 4 | 1 << 10 | 2 << 13, "multi_user", 20, 3),
        ("vht", 7 << 10, "streams", 20, 1),
        ("vht", 11 << 28, "mode", 20, 1),
    ],
)
def test_what_cannot_be_decoded_is_named_and_gives_its_channel(
    rng, standard, word, reason, width, columns
):
    burst = np.vstack([mimo.wifi.burst(mimo.WifiLink(1, standard=standard), frames_of(rng, 1))] * 2)
    (frame,) = followed(forged(burst, 400, wifi.later_signal(word, standard)))
    assert (frame.status, frame.cause, frame.unsupported) == ("unsupported", "unsupported", reason)
    assert (frame.standard, frame.bandwidth_mhz, frame.payload) == (standard, width, b"")
    assert frame.channel.shape == (64, 2, columns)
    assert frame.channel.any()


def test_a_length_that_the_legacy_field_contradicts_is_a_bad_header(rng):
    burst = mimo.wifi.burst(HT, frames_of(rng, 1))
    (frame,) = followed(forged(burst, 400, wifi.later_signal(4000 << 8, "ht")))
    assert frame.status == "bad_header"


def test_802_11ax_is_known_by_its_repeated_signal_field(rng):
    burst = mimo.wifi.burst(mimo.WifiLink(1, **wifi.mode("legacy", 0)), [rng.bytes(97)])
    (frame,) = followed(forged(burst, 400, wifi.legacy_signal(101, earlier=1)))
    assert (frame.status, frame.standard, frame.length) == ("unsupported", "he", burst.shape[1])
    np.testing.assert_allclose(np.abs(frame.channel[1:27]), 1, atol=0.05)


def test_more_streams_than_antennas_still_give_the_whole_channel(rng):
    link, gains = mimo.WifiLink(3, 1, streams=3), np.array([1, 0.5j, -0.7])
    (frame,) = followed(gains[None] @ mimo.wifi.burst(link, frames_of(rng, 1)))
    assert (frame.unsupported, frame.streams, frame.mcs) == ("streams", 3, 17)
    np.testing.assert_allclose(
        frame.channel[link.bins, 0] / frame.channel[link.bins, 0, :1], [gains] * 56, atol=0.06
    )


@pytest.mark.parametrize("snr_db", [8, 30])
def test_a_false_length_hides_no_burst(rng, snr_db):
    link, sent = mimo.WifiLink(1, **wifi.mode("legacy", 0)), frames_of(rng, 10, 20)
    bursts = [mimo.wifi.burst(link, [each]) for each in sent]
    liar = forged(bursts[0], 320, wifi.legacy_signal(4095))
    frames = heard(noisy(rng, in_a_row([liar, *bursts], 20), snr_db))
    assert (frames[0].status, good(frames)) == ("cut", sent)


@pytest.mark.parametrize("standard", ["ht", "vht"])
@pytest.mark.parametrize("code", ["convolutional", "ldpc"])
def test_a_collision_in_an_aggregate_costs_only_the_frames_that_it_hits(rng, standard, code):
    link, sent = mimo.WifiLink(1, code=code, **wifi.mode(standard, 3)), frames_of(rng, 9, 600)
    burst = mimo.wifi.burst(link, sent)
    middle = (burst.shape[1] + 800) // 2
    burst[:, middle - 400 : middle + 400] = noisy(rng, np.zeros((1, 800)), -6)
    frames = followed(burst)
    assert good(frames) == sent[:4] + sent[5:]
    assert [(frame.subframe, frame.subframes, frame.cause is None) for frame in frames] == [
        (index, 9, index != 4) for index in range(9)
    ]
    assert frames[0].attempt == "iterated"  # the dearer ones are for faults that last


def test_an_aggregate_that_is_cut_gives_the_frames_that_were_whole(rng):
    sent = frames_of(rng, 6)
    burst = mimo.wifi.burst(HT, sent)
    frames = followed(burst[:, : 720 + (burst.shape[1] - 720) * 7 // 12])
    assert good(frames) == sent[:3]
    assert frames[-1].status == "cut"


@pytest.mark.parametrize(
    "lie", [b"", wifi.delimiter(0) * 9, wifi.delimiter(700), wifi.delimiter(4095), b"\x4e" * 4]
)
def test_a_false_delimiter_hides_no_frame(rng, lie):
    sent = frames_of(rng, 4, 301)
    assert (
        good(followed(as_aggregate(subframe(sent[0]) + lie + b"".join(map(subframe, sent[1:])))))
        == sent
    )


def test_a_frame_within_a_damaged_frame_is_not_delivered(rng):
    inner, last = frames_of(rng, 2, 32)
    outer = bytearray(subframe(bytes(40) + subframe(inner)))
    outer[8] ^= 1
    assert good(followed(as_aggregate(bytes(outer) + subframe(last)))) == [last]


@pytest.mark.parametrize("piece", [wifi.delimiter(4001), subframe(b"a")])
def test_an_aggregate_gives_no_more_than_256_frames(piece):
    assert len(followed(as_aggregate(piece * (16000 // len(piece))))) <= 256


@settings(max_examples=60)
@given(
    st.lists(
        st.one_of(
            st.binary(min_size=4, max_size=4),
            st.integers(0, 300).map(wifi.delimiter),
            st.integers(1, 60),
        ),
        min_size=1,
        max_size=30,
    )
)
def test_any_delimiters_give_only_frames_that_were_sent(pieces):
    sent = [bytes([size]) * size for size in pieces if isinstance(size, int)]
    data = b"".join(
        subframe(bytes([each]) * each) if isinstance(each, int) else each for each in pieces
    )
    assert set(good(followed(as_aggregate(data)))) <= set(sent)


@settings(max_examples=250)
@given(
    standard=st.sampled_from(["legacy", "ht", "vht"]),
    seed=st.integers(0, 2**32),
    length=st.one_of(st.integers(0, 60), st.integers(0, 4095)),
    antennas=st.integers(1, 4),
    cut=st.integers(560, 3000),
)
def test_any_signal_field_gives_no_frame_and_costs_no_other(standard, seed, length, antennas, cut):
    rng = np.random.default_rng(seed)
    word = int(rng.integers(2**34))
    if seed % 4:  # most words name something that is not decoded
        word &= ~(0xFFE0E0 if standard == "ht" else 0x800013F3)
    burst = noisy(rng, np.zeros((antennas, cut)), 0)
    burst[:, :320] = mimo.wifi.burst(HT, [b"a"])[:, :320]
    rate = rng.integers(0, 2, 4) if standard == "legacy" else (1, 1, 0, 1)
    burst = forged(burst, 320, wifi.legacy_signal(length, rate))
    if standard != "legacy":
        burst = forged(burst, 400, wifi.later_signal(word, standard))
    frames = followed(burst)
    assert not good(frames)
    assert all(frame.length <= 109_680 and frame.status != "receiver_error" for frame in frames)


def barker(rng, bits):
    """802.11b at 1 Mbit/s."""
    chips = np.outer(rng.choice([-1, 1], bits), [1, -1, 1, 1, -1, 1, 1, 1, -1, -1, -1]).ravel()
    return 0.2 * chips[None, np.arange(20 * bits) * 11 // 20].astype(complex)


def test_noise_802_11b_and_our_other_links_give_no_frame(rng):
    links = [mimo.OfdmLink(), mimo.OfdmLink(code="ldpc", streams=2), mimo.BlindLink(2, 2)]
    others = [mimo.transmit(link, [rng.bytes(500) for _ in range(20)]) for link in links]
    assert not good(followed(in_a_row([np.zeros((2, 2_000_000)), barker(rng, 5000), *others])))
