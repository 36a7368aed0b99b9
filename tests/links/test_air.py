# SPDX-License-Identifier: GPL-3.0-or-later
"""Interference, the faults of cheap radios, and echoes. The faults are made in NumPy."""

import numpy as np
import pytest
from gnuradio import mimo
from gnuradio.mimo.cli import main

from scenarios.air import BURSTS, GAP, Air
from scenarios.radio import delivered, payloads_for, run_receiver

LINKS = {
    "ofdm": mimo.OfdmLink(constellation="16qam"),
    "multiplexed": mimo.OfdmLink(code="ldpc", streams=2, constellation="16qam"),
    "blind": mimo.BlindLink(),
    "image": mimo.ImageLink(2, 2),
}


FAULTS = {
    "neighbour": lambda air: air.add_noise(10, -0.5, -0.45),
    "strong tone": lambda air: air.add_tone(10, 0.113),
    "weak tone": lambda air: air.add_tone(-6, -0.05),
    "collision": lambda air: air.add_hit(20, 900),
    "crystal": lambda air: air.turn(-0.12),
    "settling": lambda air: air.turn(1e-3 * np.exp(-np.maximum(air.time, 0) / 300)),
    "step in the preamble": lambda air: air.step(-6, 40),
    "step in the payload": lambda air: air.step(5, 900),
    "mirror": Air.mirror,
    "droop": lambda air: air.filter(np.sinc(air.frequency) ** 8),
    "skew": lambda air: air.filter(
        np.exp(-2j * np.pi * np.outer(np.arange(air.link.rx) % 2, air.frequency))
    ),
    "three at once": lambda air: (air.turn(0.09), air.add_tone(5, 0.2), air.mirror()),
}


@pytest.fixture(params=LINKS)
def link(request):
    return LINKS[request.param]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_costs_at_most_one_burst_in_twenty(link, fault):
    air = Air(link)
    FAULTS[fault](air)
    assert len(delivered(air.frames())) >= BURSTS - 1


@pytest.mark.parametrize(
    "link",
    [mimo.OfdmLink(2, 4), mimo.OfdmLink(2, 4, code="ldpc", streams=2), mimo.BlindLink(2, 4)],
    ids=mimo.Link.summary,
)
def test_spare_antennas_null_a_jammer(link):
    air = Air(link)
    air.add_noise(10, -0.5, 0.5)
    frames = air.frames()
    assert len(delivered(frames)) >= BURSTS - 1
    assert np.median([frame.interference_db for frame in frames]) == pytest.approx(35, abs=3)


def test_echoes_of_a_quarter_symbol_are_equalised(link):
    assert len(delivered(Air(link, 30, echo=0.5).frames())) >= BURSTS - 1


def test_stats_name_the_fault_and_stay_silent_without_one(link):
    air = Air(link, bursts=4)
    assert {(frame.mirrored, frame.interference_db) for frame in air.frames()} == {(False, None)}
    air.turn(0.1)
    air.add_tone(10, -0.2)
    air.mirror()
    last = air.frames()[-1]
    assert last.mirrored
    assert last.interference_db == pytest.approx(35, abs=3)
    assert abs(last.cfo) == pytest.approx(0.1, abs=1e-3)


@pytest.mark.parametrize(
    "link",
    [
        mimo.OfdmLink(1, 1, constellation="bpsk"),
        mimo.OfdmLink(1, 1, code="ldpc"),
        mimo.OfdmLink(1, 1, pilot_interval=1, pilot_spacing=2),
        mimo.OfdmLink(2, 1, pilot_interval=1, carriers=32),
        mimo.BlindLink(1, 1, constellation="bpsk", samples_per_symbol=8),
    ],
    ids=["bpsk", "ldpc", "pilots", "alamouti pilots", "narrow"],
)
def test_a_links_own_signal_is_not_taken_for_interference(rng, link):
    sent = payloads_for(link, rng, *[1500 if link.kind == "ofdm" else 300] * 100)
    frames = mimo.receive(link, mimo.transmit(link, sent).sum(axis=0, keepdims=True))
    assert delivered(frames) == sent
    assert {frame.interference_db for frame in frames if frame.ok} == {None}
    assert len(frames) < 1.3 * len(sent)


@pytest.mark.parametrize("power_db", [10, -6, -12])
def test_a_tone_is_found_among_bursts_without_gaps(link, rng, power_db):
    sent = payloads_for(link, rng, *[1500] * 40)
    channel = mimo.Channel(
        tx=link.tx,
        rx=link.rx,
        profile=mimo.channel.Replay.fixed(np.fft.fft(np.eye(link.tx))),
        interferers=[mimo.channel.Interferer(power_db, frequency=0.113)],
        snr_db=25,
        seed=1,
    )
    frames = mimo.receive(link, mimo.emulate(channel, mimo.transmit(link, sent)))
    assert delivered(frames)[-34:] == sent[-34:]


def test_cleaning_does_not_depend_on_the_chunking():
    air = Air(mimo.OfdmLink(2, 4), bursts=3)
    air.add_tone(5, 0.2)
    air.add_noise(10, 0.45, 0.5)
    air.add_noise(5, -0.5, 0.5)
    results = [run_receiver(air.link, air.samples(), most)["stats"] for most in (None, 63, 1000)]
    assert [frame["ok"] for frame in results[0]] == [True] * 3
    assert all(result == results[0] for result in results)


@pytest.mark.parametrize("sro_ppm", [-50, 50])
def test_a_long_frame_survives_cheap_crystals(link, rng, sro_ppm):
    sent = payloads_for(link, rng, 20_000)
    fixed = mimo.channel.Replay.fixed(np.fft.fft(np.eye(link.tx)))
    channel = mimo.Channel(
        tx=link.tx,
        rx=link.rx,
        profile=fixed,
        cfo=2.4e-3 * sro_ppm,
        sro_ppm=sro_ppm,
        snr_db=25,
        seed=1,
    )
    assert delivered(mimo.receive(link, mimo.emulate(channel, mimo.transmit(link, sent)))) == sent


def test_pictures_that_are_lost_at_a_low_snr_are_reported(rng, figure):
    link = mimo.ImageLink(2, 2)
    burst = np.pad(mimo.transmit(link, payloads_for(link, rng, 300)), ((0, 0), (500, 0)))
    channels = [
        mimo.Channel(snr_db=4, signal_power=0.04, cfo=0.01, seed=seed) for seed in range(100)
    ]
    frames = mimo.receive(link, np.hstack([mimo.emulate(each, burst) for each in channels]))
    figure(f"image link, 2×2, 4 dB: {len(frames)} of 100 reported")
    assert 92 <= len(frames) <= 100


def test_rx_says_what_it_saw_in_the_place_of_frames(tmp_path, capsys):
    air = Air(mimo.OfdmLink(), bursts=6)
    air.bursts = air.bursts[:, :, ::-1] * (1 + 0 * air.time)
    air.bursts[:, :, -GAP - 400 :] = air.bursts[:, :, -1:]
    air.add_tone(-5, 0.25)
    air.samples().T.astype(np.complex64).tofile(tmp_path / "air.cf32")
    assert main(["rx", str(tmp_path / "air.cf32"), str(tmp_path / "out")]) == 1
    report = capsys.readouterr().out
    assert "Energy comes in bursts" in report
    assert "tones were removed at 0.250" in report
