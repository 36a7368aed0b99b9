# SPDX-License-Identifier: GPL-3.0-or-later
"""Several threads decode what one does, on every OFDM link."""

import numpy as np
import pytest
from gnuradio import mimo

from scenarios.damage import damaged_stream
from scenarios.multiplexed import heard, link_of
from scenarios.radio import payloads


@pytest.mark.parametrize(
    ("link", "snr_db"),
    [
        (mimo.OfdmLink(), 1),
        (mimo.OfdmLink(fft_size=512), 1),
        (link_of(2), 9),
        (link_of(4, "qpsk"), 3),
        (link_of(2, training_interval=12), 8),
        (mimo.WifiLink(streams=2, constellation="16qam", code_rate="3/4"), 17),
        (mimo.WifiLink(standard="vht", streams=2, constellation="16qam", code="ldpc"), 10),
    ],
    ids=lambda value: value.summary() if isinstance(value, mimo.Link) else value,
)
def test_good_and_lost_frames_are_the_same_and_in_the_same_order(rng, link, snr_db):
    bursts = [mimo.transmit(link, [each]) for each in payloads(rng, 30, 400)]
    bursts[7][:, 330:640] = 0  # its header
    profile = {"profile": link.usual_profile, "cfo": 0.005, "doppler": 1e-5}
    samples = heard(link, np.hstack(bursts), snr_db=snr_db, **profile)
    one, *others = (mimo.receive(link, samples, threads=count) for count in (1, 2, 5))
    assert len({(frame.ok, frame.attempt) for frame in one}) > 1
    for several in others:
        assert [frame.stats() for frame in several] == [frame.stats() for frame in one]
        for own, expected in zip(several, one, strict=True):
            assert own.payload == expected.payload
            np.testing.assert_array_equal(own.channel, expected.channel)


def test_frames_too_large_for_some_threads_keep_their_place_among_small_ones(rng):
    link = mimo.OfdmLink()
    sent = payloads(rng, 12, 100)
    # All threads may take the small ones, four of them the next, two the third, and one the last.
    sent[1:10:2] = [rng.bytes(size) for size in (4000, 14000, 20000, 14000, 4000)]
    samples = heard(link, mimo.transmit(link, sent), snr_db=25)
    assert [frame.payload for frame in mimo.receive(link, samples, threads=8)] == sent


@pytest.mark.parametrize("threads", [1, 2])
def test_a_long_frame_that_drifts_past_its_end_arrives_beside_a_tone(rng, threads):
    link, sent = mimo.OfdmLink(1, 1, constellation="bpsk"), rng.bytes(65536)
    burst = np.pad(mimo.transmit(link, [sent]), ((0, 0), (20000, 20000)))
    samples = heard(link, burst, profile="flat", sro_ppm=150)
    samples += 3 * link.amplitude * np.exp(2j * np.pi * 0.47 * np.arange(samples.shape[1]))
    assert [frame.payload for frame in mimo.receive(link, samples, threads=threads)] == [sent]


def test_a_burst_shorter_than_its_longest_header_is_tried_again_alike(rng):
    link = mimo.WifiLink(1, 2, standard="legacy", constellation="64qam", code_rate="3/4")
    burst = mimo.wifi.burst(link, [bytes(10)])
    burst[:, 400:480] *= rng.choice([-1, 1], 80)  # its only data symbol
    samples = heard(
        link, np.tile(np.pad(burst, ((0, 0), (300, 300))), 4), snr_db=45, profile="flat"
    )
    one, two = (mimo.receive(link, samples, threads=count) for count in (1, 2))
    assert [frame.status for frame in one] == ["bad_checksum"] * 4
    assert [frame.stats() for frame in two] == [frame.stats() for frame in one]


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(100272, id="the excision begins within a frame"),
        pytest.param(100422, id="the excision begins within a blind frame"),
        pytest.param(100305, id="a burst cuts the last samples of another"),
        pytest.param(100715, id="a later attempt reads a longer length"),
        *range(12),
    ],
)
def test_damaged_bursts_give_the_same_reports(seed):
    link, samples = damaged_stream(seed)
    one, three = (mimo.receive(link, samples, threads=count) for count in (1, 3))
    assert one
    assert [frame.stats() for frame in three] == [frame.stats() for frame in one]
