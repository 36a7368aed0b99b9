# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import mimo
from gnuradio.mimo.experiments.sweep import exchange

from reference.frame_format import SIZES, blind_burst
from scenarios import db, gaussian, power
from scenarios.radio import delivered, numpy_channel, payloads

Link = mimo.BlindLink


def through_own_channels(rng, link, sent, snr_db, **settings):
    """Each burst gets its own channel, fractional timing and offsets."""
    bursts = np.split(mimo.transmit(link, sent), len(sent), axis=1)
    paths = np.array(settings.pop("delays", [0]))
    received = [
        numpy_channel(
            rng,
            burst,
            link.rx,
            snr_db,
            paths + rng.random(),
            0 * paths,
            cfo=rng.uniform(-0.05, 0.05),
            sro_ppm=rng.uniform(-20, 20),
            **settings,
        )
        for burst in bursts
    ]
    good = delivered(mimo.receive(link, np.hstack(received)))
    assert set(good) <= set(sent)
    return len(good)


@pytest.mark.parametrize(("snr_db", "least"), [(10, 578), (17, 600), (40, 600)])
def test_the_default_link_delivers(rng, figure, snr_db, least):
    count = through_own_channels(rng, Link(), payloads(rng, 600), snr_db)
    figure(f"blind link, {snr_db} dB: {count} of 600 packets of {Link().burst_length(500)} samples")
    assert count >= least


@pytest.mark.parametrize(
    "link",
    [
        Link(),
        Link(2, 3, constellation="64qam", marker=False, samples_per_symbol=3, blocks=1),
        Link(1, 1, constellation="bpsk", rolloff=0.35),
    ],
)
def test_the_transmitter_follows_the_documented_format(rng, link):
    sent = [rng.bytes(1), rng.bytes(300)]
    expected = np.hstack([blind_burst(link, payload, index) for index, payload in enumerate(sent)])
    np.testing.assert_allclose(mimo.transmit(link, sent), expected, atol=1e-5)
    assert delivered(mimo.receive(link, np.eye(link.rx, link.tx) @ expected)) == sent


@pytest.mark.parametrize("constellation", SIZES)
@pytest.mark.parametrize(("tx", "rx"), [(1, 2), (2, 3), (5, 6), (8, 8)])
def test_every_shape_delivers(rng, tx, rx, constellation):
    assert (
        through_own_channels(
            rng, Link(tx, rx, constellation=constellation), payloads(rng, 3, 1500), 35
        )
        == 3
    )


@pytest.mark.parametrize(
    "settings", [{"marker": False}, {"method": "published", "rx": 6}, {"samples_per_symbol": 8}]
)
def test_other_settings_deliver(rng, settings):
    assert through_own_channels(rng, Link(**settings), payloads(rng, 5), 25) == 5


@pytest.mark.parametrize("settings", [{"delays": [0, 0.32]}, {"doppler": 1e-4}])
def test_the_stated_delay_spread_and_doppler_are_tolerated(rng, settings):
    assert through_own_channels(rng, Link(), payloads(rng, 50), 30, **settings) >= 49


def test_the_stated_skew_is_tolerated(rng):
    sent = payloads(rng, 50)
    samples = mimo.transmit(Link(), sent)
    samples[:2] = np.fft.ifft(
        np.fft.fft(samples[:2]) * np.exp(-0.6j * np.pi * np.fft.fftfreq(samples.shape[1]))
    )
    channel = mimo.Channel(
        tx=4, rx=4, fading="block", block_length=Link().burst_length(500), snr_db=30, seed=1
    )
    assert len(delivered(mimo.receive(Link(), mimo.emulate(channel, samples)))) >= 49


def test_the_channel_report_matches_the_truth(rng):
    channel = mimo.Channel(tx=4, rx=4, doppler=1e-5, cfo=0.04, snr_db=25, seed=3)
    (frame,) = mimo.receive(
        Link(), mimo.emulate(channel, mimo.transmit(Link(), payloads(rng, 1, 9000)))
    )
    truth = mimo.channel.TrueChannel(channel).response(frame.channel_sample, 1)[0]
    assert db(power(frame.channel - truth)) < -35


@pytest.mark.parametrize("matrix", [np.ones((4, 4)), np.diag([1, 1, 0, 0]), np.diag([1, 0, 0, 0])])
def test_a_singular_channel_gives_a_failed_frame(rng, matrix):
    received = matrix @ mimo.transmit(Link(), payloads(rng, 1))
    (frame,) = mimo.receive(Link(), received + 1e-3 * gaussian(rng, *received.shape))
    assert not frame.ok
    assert np.isfinite([*frame.channel.ravel(), frame.snr_db, frame.cfo]).all()


@pytest.mark.parametrize("kind", [mimo.BlindLink, mimo.ImageLink])
@pytest.mark.parametrize(
    "settings",
    [
        {"rx": 3},
        {"tx": 0},
        {"constellation": "8psk"},
        {"method": "ica"},
        {"samples_per_symbol": 1},
        {"rolloff": 0},
    ],
    ids=str,
)
def test_a_wrong_parameter_is_named(kind, settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        kind(**settings)


def test_a_noisy_preamble_does_not_cancel_the_search(rng):
    """Only the search rescues some frames at 10 dB, and it goes by the noise on the preamble."""
    bursts = gaussian(rng, 100, 4, 4) @ mimo.transmit(Link(), payloads(rng, 1, 900)) / 2
    noise = 0.2 * 10**-0.5 * gaussian(rng, *bursts.shape)

    def count(link):
        return len(delivered(mimo.receive(link, np.hstack(bursts + noise))))

    quiet = count(Link())
    noise[..., :160] *= 2
    assert count(Link()) >= max(quiet - 1, count(Link(effort=0)) + 1)


@pytest.mark.parametrize("effort", [-6, 600])
def test_an_effort_out_of_range_is_named_as_it_was_given(effort):
    with pytest.raises(ValueError, match=f"effort={effort} "):
        Link(effort=effort)


def test_the_whole_link_needs_little_more_snr_than_with_the_true_channel(rng, figure):
    """Both synchronise by themselves, and meet the same channels and offsets."""
    link, (payload,), lost = Link(), payloads(rng, 1), {}
    burst = mimo.transmit(link, [payload])
    for estimator, snr_db in (("true", 9), ("default", 9.4)):
        channels = (
            mimo.Channel(tx=4, rx=4, snr_db=snr_db, cfo=0.05 * np.cos(seed), sro_ppm=20, seed=seed)
            for seed in range(400)
        )
        lost[estimator, snr_db] = sum(
            not exchange(link, each, burst, 100, payload, estimator)[1] for each in channels
        )
    figure(f"blind link, lost of 400: {lost}")
    assert lost["default", 9.4] <= min(lost["true", 9], 19)
