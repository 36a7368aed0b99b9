# SPDX-License-Identifier: GPL-3.0-or-later
"""Wi-Fi through rooms, cables and cheap radios."""

import numpy as np
import pytest
from gnuradio import mimo
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from reference import wifi
from scenarios.wifi import cabled, frames_of, generated, good, heard, in_a_row, noisy

TWO_STREAMS = mimo.WifiLink(streams=2, **wifi.mode("vht", 4))


def emulated(link, samples, **settings):
    usual = {"profile": "pedestrian-a", "sample_rate": 20e6, "doppler": 0, "snr_db": 32, "seed": 1}
    channel = mimo.Channel(tx=link.tx, rx=link.rx, **usual | settings)
    return mimo.emulate(channel, np.pad(samples, ((0, 0), (200, 200))))


@pytest.mark.parametrize("estimator", ["default", "lmmse", "ls"])
def test_all_frames_of_a_real_access_point_arrive(data, vector_target, estimator):
    samples, sent = cabled(data)
    frames = heard(samples, estimator=estimator)
    assert good(frames) == sent
    assert len(frames) == 310


def test_all_frames_of_another_program_arrive_with_their_modes(data):
    bursts = generated(data)
    frames = heard(in_a_row([each["samples"] for each in bursts]))
    assert [
        (frame.ok, frame.payload, frame.standard, frame.mcs, frame.streams) for frame in frames
    ] == [
        (True, payload, each["format"], each["mcs"], each["streams"])
        for each in bursts
        for payload in each["payloads"]
    ]


def through_a_room(rng, burst, more_db):
    """Its own Rayleigh channel, with an exponential profile of 50 ns."""
    sent = np.pad(burst["samples"], ((0, 0), (200, 200)))
    powers = np.exp(-np.arange(10)) * (1 - np.exp(-1))
    taps = rng.standard_normal((2, 2, 20)).view(complex) * np.sqrt(powers / 2)
    received = np.array([sum(map(np.convolve, sent, own)) for own in taps])
    received *= np.exp(2j * np.pi * rng.uniform(-0.004, 0.004) * np.arange(received.shape[1]))
    snr_db = [1, 4, 6, 9, 13, 17, 18, 20, 24][burst["index"]] + 3 * (burst["streams"] - 1) + more_db
    power = np.sum(np.abs(sent) ** 2) / burst["length"]
    return noisy(rng, received * np.sqrt(10 ** (snr_db / 10) / power), 0, 1) / 100


@pytest.mark.parametrize(("more_db", "least"), [(0, 792), (3, 812)])
def test_another_programs_bursts_arrive_through_rooms(data, rng, figure, more_db, least):
    bursts = generated(data) * 10
    samples = np.hstack([through_a_room(rng, each, more_db) for each in bursts])
    sent = {payload for each in bursts for payload in each["payloads"]}
    found = {name: good(heard(samples, estimator=name)) for name in ("default", "lmmse", "ls")}
    figure(
        f"wifi, rooms, +{more_db} dB: "
        + ", ".join(f"{name} {len(own)}" for name, own in found.items())
        + " of 820"
    )
    assert set(found["default"]) <= sent
    assert len(found["default"]) >= least - 1


def test_hbkf_needs_less_snr_than_least_squares_on_the_real_capture(data, figure):
    samples, sent = cabled(data)
    clean = heard(samples)
    power = np.median([10 ** (frame.power_db / 10) for frame in clean])
    starts, snrs_db = np.array([frame.start for frame in clean]), range(-4, 24, 3)
    arrived = {name: np.zeros((len(snrs_db), 310)) for name in ("default", "lmmse", "ls")}
    for row, snr_db in enumerate(snrs_db):
        spoilt = noisy(np.random.default_rng(1), samples, snr_db, power)
        for name, own in arrived.items():
            for frame in filter(lambda frame: frame.ok, heard(spoilt, estimator=name)):
                own[row, burst := np.abs(starts - frame.start).argmin()] = 1
                assert frame.payload == sent[burst]
    for name, least in (("default", 0), ("lmmse", 0.55), ("ls", 1.95)):
        saved_db = snrs_db.step * (arrived["default"] - arrived[name]).sum(axis=0)
        interval = 1.96 * saved_db.std() / np.sqrt(310)
        counts = arrived[name].sum(axis=1).astype(int)
        figure(f"wifi, real capture, {name}: {counts}, {saved_db.mean():.2f} ± {interval:.2f} dB")
        assert saved_db.mean() >= max(least, interval)
    documented = np.array([46, 93, 124, 247, 259, 274, 293, 306, 310])
    assert np.all(arrived["default"].sum(axis=1)[1:] >= documented - 1)


@settings(max_examples=150)
@given(
    standard=st.sampled_from(["legacy", "ht", "vht"]),
    mcs=st.integers(0, 9),
    streams=st.integers(1, 4),
    added=st.integers(0, 2),
    spare_antennas=st.integers(0, 1),
    code=st.sampled_from(["convolutional", "ldpc"]),
    short_prefix=st.booleans(),
    sizes=st.lists(st.integers(1, 1200), min_size=1, max_size=3),
)
def test_every_mode_arrives_and_is_named(
    standard, mcs, streams, added, spare_antennas, code, short_prefix, sizes
):
    if standard == "legacy":
        streams, added, code, short_prefix, sizes = 1, 0, "convolutional", False, sizes[:1]
    mcs %= 10 if standard == "vht" else 8
    count = min(streams + min(added, streams), 4)
    told = wifi.mode(standard, mcs) | {
        "streams": streams,
        "space_time_streams": count,
        "code": code,
        "short_prefix": short_prefix,
    }
    try:
        link = mimo.WifiLink(min(count + spare_antennas, 4), 4, **told)
    except ValueError:
        assume(False)
    sent = [np.random.default_rng(size).bytes(size) for size in sizes]
    frames = heard(emulated(link, mimo.wifi.burst(link, sent), snr_db=50, cfo=0.01, sro_ppm=20))
    assert good(frames) == sent
    assert told.items() <= frames[0].stats().items()
    assert frames[0].channel.shape == (64, 4, count)


@pytest.mark.parametrize(
    "settings",
    [
        {"streams": 2},
        {"tx": 3, "standard": "legacy"},
        {"tx": 4, "standard": "vht", "space_time_streams": 2},
    ],
)
def test_the_reported_channel_and_snr_are_the_true_ones(rng, settings):
    link = mimo.WifiLink(**settings)
    taps = rng.standard_normal((4, 2, 2 * link.tx)).view(complex) / 4
    sent = np.pad(mimo.transmit(link, frames_of(rng, 1)), ((0, 0), (100, 0)))
    clean = np.array([sum(map(np.convolve, sent, own.T)) for own in taps.swapaxes(0, 1)])
    (frame,) = heard(noisy(rng, clean, 25, np.mean(np.abs(clean[:, 900:-400]) ** 2)))
    true = link.as_received(np.fft.fft(taps, 64, axis=0))
    true = true * np.exp(-2j * np.pi * np.arange(64) * (100 - frame.start) / 64)[:, None, None]
    error = np.sum(np.abs(frame.channel - true)[link.bins] ** 2) / np.sum(
        np.abs(true[link.bins]) ** 2
    )
    assert 10 * np.log10(error) < -33
    assert frame.snr_db == pytest.approx(25, abs=0.7)


def line(samples, amplitude, frequency):
    return amplitude * np.exp(2j * np.pi * frequency * np.arange(samples.shape[1]))


FAULTS = {
    "600 kHz off": lambda y, rng: y * line(y, 1, -0.03),
    "mirrored": lambda y, rng: y.conj(),
    "a late antenna": lambda y, rng: np.array([y[0], np.roll(y[1], 300)]),
    "DC": lambda y, rng: y + 0.5,
    "a strong tone": lambda y, rng: y + line(y, 0.3, 0.123),
    "a weak tone": lambda y, rng: y + line(y, 0.03, 0.123),
    "phase noise": lambda y, rng: y * np.exp(0.015j * np.cumsum(rng.standard_normal(y.shape[1]))),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_faults_of_cheap_radios_cost_no_frame(rng, fault):
    sent = frames_of(rng, 20, 1000)
    samples = emulated(TWO_STREAMS, mimo.transmit(TWO_STREAMS, sent), profile="flat")
    assert good(heard(FAULTS[fault](samples, rng))) == sent


@pytest.mark.parametrize("threads", [1, 2])
def test_bursts_that_differ_by_40_db_may_follow_each_other_closely(rng, threads):
    sent = frames_of(rng, 30, 50)
    bursts = [
        mimo.wifi.burst(
            mimo.WifiLink(1, **wifi.mode(rng.choice(["legacy", "ht", "vht"]), 3)), [each]
        )
        / 100 ** (index % 2)
        for index, each in enumerate(sent)
    ]
    assert good(heard(noisy(rng, in_a_row(bursts, 12), 65), threads=threads)) == sent


def test_the_conditioning_costs_no_frame_between_the_bursts_of_a_hopper(rng):
    link, sent, bursts = mimo.WifiLink(1, **wifi.mode("ht", 7)), frames_of(rng, 60, 100), []
    for each in sent:
        steps = np.repeat(rng.choice([-0.05, 0.05], 200), 20) + rng.uniform(-2.5, 2.5)
        bursts += [2 * np.exp(1j * np.cumsum(steps))[None], mimo.wifi.burst(link, [each])]
    frames = heard(noisy(rng, in_a_row(bursts, 400), 30))
    assert good(frames) == sent
    assert "unexcised" in {frame.attempt for frame in frames}


def test_a_precoder_that_jumps_from_carrier_to_carrier_costs_no_frame(rng):
    sent, bursts = frames_of(rng, 20), []
    for each in sent:
        burst = mimo.wifi.burst(TWO_STREAMS, [each])
        precoders = np.linalg.qr(rng.standard_normal((64, 2, 4)).view(complex))[0]
        spectra = np.fft.fft(burst[:, 560:].reshape(2, -1, 80)[..., 16:])
        symbols = np.fft.ifft(np.einsum("kts,snk->tnk", precoders, spectra))
        bursts.append(
            np.hstack([burst[:, :560], np.dstack([symbols[..., -16:], symbols]).reshape(2, -1)])
        )
    assert good(heard(noisy(rng, in_a_row(bursts), 20))) == sent


@pytest.mark.parametrize("code", ["convolutional", "ldpc"])
def test_a_long_aggregate_outlasts_its_channel_and_its_clock(rng, code):
    link = mimo.WifiLink(streams=2, code=code, **wifi.mode("vht", 6))
    sent = frames_of(rng, 44, 1460)
    samples = emulated(link, mimo.wifi.burst(link, sent), doppler=1e-6, sro_ppm=-40)
    assert good(heard(samples)) == sent
    assert len(good(heard(samples, effort=0))) < 30


def test_802_11p_is_tracked_at_a_doppler_shift_of_200_hz(rng, figure):
    link, sent = mimo.WifiLink(1, 1, **wifi.mode("legacy", 4)), frames_of(rng, 50, 1000)
    samples = emulated(link, mimo.transmit(link, sent), sample_rate=10e6, doppler=2e-5, snr_db=25)
    count = len(good(heard(samples)))
    figure(f"wifi, 802.11p at 200 Hz: {count} of 50")
    assert count >= 49


def test_an_estimator_of_ones_own_sees_the_training_and_then_the_decoders_symbols(rng):
    grids = []

    def estimator(grid):
        grids.append(grid)
        return mimo.estimators.lmmse(grid)

    sent = frames_of(rng, 10)
    found = good(heard(noisy(rng, mimo.transmit(TWO_STREAMS, sent), 11), estimator=estimator))
    assert found
    assert (grids[0].first, len(grids[0].bins), grids[0].symbols.shape[-1]) == (2, 56, 2)
    assert grids[0].variances[2:].mean() == pytest.approx(52 / 56)
    assert next(grid for grid in grids if grid.iteration).variances[2:].mean() < 0.2
