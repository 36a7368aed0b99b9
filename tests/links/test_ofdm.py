# SPDX-License-Identifier: GPL-3.0-or-later
import dataclasses
import functools

import numpy as np
import pytest
from gnuradio import mimo

from reference.frame_format import ofdm_burst
from scenarios import db, power
from scenarios.radio import delivered, numpy_channel, payloads, run_receiver

Link = mimo.OfdmLink
VEHICULAR_A = {
    "delays": (0, 1.55, 3.55, 5.45, 8.65, 12.55),
    "powers_db": (0, -1, -9, -10, -15, -20),
}


def channel_for(link, **changes):
    settings = {
        "profile": "vehicular-a",
        "doppler": 1.4e-5,
        "cfo": 0.031,
        "sro_ppm": 20,
        "snr_db": 25,
        "seed": 2,
    }
    return mimo.Channel(tx=link.tx, rx=link.rx, **settings | changes)


def assert_all_arrive(link, sent, **changes):
    frames = mimo.receive(
        link, mimo.emulate(channel_for(link, **changes), mimo.transmit(link, sent))
    )
    assert [frame.status for frame in frames] == ["ok"] * len(sent)
    assert delivered(frames) == sent


@pytest.mark.parametrize(("snr_db", "least"), [(2.3, 395), (4.5, 399), (7.5, 400), (50, 400)])
def test_the_default_link_delivers_on_vehicular_a(rng, figure, snr_db, least):
    link, sent = Link(), payloads(rng, 400)
    bursts = np.split(mimo.transmit(link, sent), len(sent), axis=1)
    offsets = rng.uniform(-1, 1, (len(sent), 2)) * [0.05, 20]
    received = [
        numpy_channel(rng, burst, 2, snr_db, **VEHICULAR_A, doppler=1.4e-5, cfo=cfo, sro_ppm=sro)
        for burst, (cfo, sro) in zip(bursts, offsets, strict=True)
    ]
    good = delivered(mimo.receive(link, np.hstack(received)))
    figure(f"ofdm link, {snr_db:4} dB: {len(good)} of 400 packets of {bursts[0].shape[1]} samples")
    assert set(good) <= set(sent)
    assert len(good) >= least
    assert bursts[0].shape[1] == 7280


@pytest.mark.parametrize(
    ("antennas", "doppler", "snr_db", "least_lead"),
    [(2, 1e-4, 7, 3), (1, 1.4e-5, 11, 0), (2, 1.4e-5, 6, 4)],
    ids=["fast fading", "one antenna", "slow fading"],
)
def test_hbkf_delivers_no_less_than_a_wiener_filter_on_the_same_frames(
    rng, figure, antennas, doppler, snr_db, least_lead
):
    """The filter is told the Doppler shift, and is called in each round too."""
    link = Link(antennas, antennas, constellation="16qam", pilot_spacing=2, pilot_interval=4)
    burst = np.pad(mimo.transmit(link, payloads(rng, 1)), ((0, 0), (100, 100)))
    settings = {"doppler": doppler, "snr_db": snr_db, "signal_power": link.amplitude**2}
    samples = np.hstack(
        [mimo.emulate(channel_for(link, seed=seed, **settings), burst) for seed in range(80)]
    )
    ours, theirs = (
        len(delivered(mimo.receive(link, samples, estimator=each)))
        for each in ("default", functools.partial(mimo.estimators.lmmse, doppler=doppler))
    )
    figure(
        f"ofdm link, {antennas} antennas, {doppler:g}, {snr_db} dB: {ours} of 80, lmmse {theirs}"
    )
    assert ours >= theirs + least_lead


def test_decisions_that_slip_in_a_fade_are_put_right_by_the_pilots(rng):
    link = Link(1, 1)
    burst = np.pad(mimo.transmit(link, payloads(rng, 1)), ((0, 0), (100, 100)))
    settings = {"doppler": 1e-4, "snr_db": 8, "signal_power": link.amplitude**2}
    channels = (channel_for(link, seed=seed, **settings) for seed in range(80))
    frames = mimo.receive(link, np.hstack([mimo.emulate(each, burst) for each in channels]))
    assert sum(frame.ok and frame.attempt == "searched" for frame in frames) >= 5
    assert len(delivered(frames)) >= 70


def test_a_payload_too_long_for_one_grid_is_tracked_in_pieces(rng):
    assert_all_arrive(Link(4, 8, constellation="bpsk"), payloads(rng, 1, 8000))


@pytest.mark.parametrize(
    "link",
    [
        Link(),
        Link.paper(constellation="bpsk"),
        Link(4, constellation="64qam", pilot_interval=2, pad_before=9),
        Link(1, fft_size=256, constellation="16qam"),
    ],
)
def test_the_transmitter_follows_the_documented_format(rng, link):
    sent = [rng.bytes(1), rng.bytes(700)]
    expected = np.hstack([ofdm_burst(link, payload, index) for index, payload in enumerate(sent)])
    np.testing.assert_allclose(mimo.transmit(link, sent), expected, atol=1e-5)
    assert delivered(mimo.receive(link, np.ones((link.rx, link.tx)) @ expected)) == sent


def test_a_frame_of_another_version_is_reported_as_such():
    (frame,) = mimo.receive(Link(), ofdm_burst(Link(), b"from the future", version=2))
    assert (frame.ok, frame.status, frame.payload) == (False, "unknown_version", b"")


@pytest.mark.parametrize("rx", [1, 3, 8])
@pytest.mark.parametrize("tx", [1, 2, 4])
@pytest.mark.parametrize("constellation", ["bpsk", "qpsk", "16qam", "64qam"])
def test_every_code_and_constellation_delivers(rng, tx, rx, constellation):
    assert_all_arrive(Link(tx, rx, constellation=constellation), payloads(rng, 3, 300), snr_db=35)


@pytest.mark.parametrize("fft_size", [128, 256, 512, 1024, 2048])
@pytest.mark.parametrize("cfo", [-0.05, 0.05])
def test_every_fft_size_delivers_at_the_largest_offsets(rng, fft_size, cfo):
    link = Link(fft_size=fft_size, constellation="64qam")
    assert_all_arrive(
        link,
        payloads(rng, 2, 4000),
        cfo=cfo,
        sample_rate=5e6 * fft_size / 64,
        doppler=1e-3 / fft_size,
        snr_db=30,
    )


@pytest.mark.parametrize("method", ["default", "published"])
@pytest.mark.parametrize("tracking", ["data", "pilots"])
def test_the_papers_setting_delivers(rng, method, tracking):
    link = Link.paper(method=method, tracking=tracking)
    assert (link.cyclic_prefix, len(link.bins[:: link.pilot_spacing])) == (32, 22)
    assert_all_arrive(link, payloads(rng, 2, 1200), doppler=5e-6)


@pytest.mark.parametrize(("constellation", "doppler"), [("qpsk", 3e-4), ("64qam", 5e-5)])
def test_a_channel_that_turns_over_within_a_packet_is_followed(rng, constellation, doppler):
    assert_all_arrive(
        Link(constellation=constellation), payloads(rng, 3, 4000), doppler=doppler, snr_db=30
    )


@pytest.mark.parametrize("link", [Link(2, 1), Link(4, 1), Link.paper()])
def test_echoes_that_fill_the_prefix_are_no_obstacle(rng, link):
    echoes = mimo.channel.Profile(range(link.cyclic_prefix), [0] * link.cyclic_prefix)
    assert_all_arrive(link, payloads(rng, 40, 20), profile=echoes, doppler=3e-5)


def test_transmit_antennas_may_be_skewed_within_the_prefix(rng):
    taps = np.zeros((15, 2, 2))
    taps[0, :, 0], taps[14, :, 1] = [1, 0.5], [0.5, -1]
    assert_all_arrive(
        Link(constellation="64qam"), payloads(rng, 3), profile=mimo.channel.Replay.fixed(taps)
    )


@pytest.mark.parametrize("matrix", [[[1, 1], [0, 0]], [[0, 1], [0, 1]], [[1, -1], [1, -1]]])
def test_a_dead_antenna_or_a_singular_channel_costs_only_diversity(rng, matrix):
    assert_all_arrive(
        Link(), payloads(rng, 2), profile=mimo.channel.Replay.fixed(matrix), snr_db=None
    )


def test_the_receiver_reads_the_constellation_from_the_header():
    sent = mimo.transmit(Link(constellation="16qam"), [b"adaptive"])
    assert delivered(mimo.receive(Link(), sent)) == [b"adaptive"]


@pytest.mark.parametrize("link", [Link(), Link(4, 3, fft_size=256)])
def test_csi_follows_the_true_channel_through_a_frame(rng, link):
    channel = channel_for(link, doppler=1e-5)
    received = mimo.emulate(
        channel, np.pad(mimo.transmit(link, payloads(rng, 1, 8000)), ((0, 0), (300, 0)))
    )
    truth, reports = (
        mimo.channel.TrueChannel(channel),
        run_receiver(link, received, every_update=True)["csi"],
    )
    assert len(reports) > 20
    for metadata, values in reports:
        expected = truth.response(metadata["sample"], link.fft_size, 300 - metadata["start"])
        assert db(power((values.reshape(metadata["shape"]) - expected)[link.bins])) < -24


def test_a_link_is_a_frozen_value():
    assert {Link(), Link(tx=2, rx=2, cyclic_prefix=16)} == {Link()}
    assert (len(Link().bins), 0 in Link().bins) == (52, False)
    with pytest.raises(dataclasses.FrozenInstanceError):
        Link().tx = 4


@pytest.mark.parametrize(
    "settings",
    [
        {"tx": 3},
        {"tx": "2"},
        {"tx": 2.0},
        {"tx": True},
        {"rx": 0},
        {"rx": 9},
        {"rx": 2**40},
        {"fft_size": 32},
        {"fft_size": 100},
        {"fft_size": 4096},
        {"cyclic_prefix": -1},
        {"cyclic_prefix": 33},
        {"constellation": "8psk"},
        {"constellation": 4},
        {"carriers": 64},
        {"carriers": 51},
        {"pilot_spacing": 0},
        {"pilot_interval": 0},
        {"tracking": "blind"},
        {"method": "published"},
        {"doppler": 70.0},
        {"amplitude": 1.0},
        {"pad_before": -1},
        {"pad_after": 10**9},
    ],
    ids=str,
)
def test_a_wrong_parameter_is_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        Link(**settings)
