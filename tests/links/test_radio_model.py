# SPDX-License-Identifier: GPL-3.0-or-later
"""Gains that change, noise that differs from cell to cell, and antennas that are out of line."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import mimo
from gnuradio.mimo.cli import main

from scenarios.air import BURSTS, Air
from scenarios.radio import delivered, run_receiver

ONE = mimo.OfdmLink(code="ldpc")
QAM64 = replace(ONE, streams=2, constellation="64qam", code_rate="3/4")
LINKS = {
    "format 1": (mimo.OfdmLink(constellation="16qam"), 25),
    "1 x qpsk": (ONE, 25),
    "2 x 16qam": (replace(ONE, streams=2, constellation="16qam"), 25),
    "2 x 64qam": (QAM64, 30),
    "2 x 256qam": (replace(QAM64, constellation="256qam"), 35),
    "blind": (mimo.BlindLink(2, 2), 25),
}
OFDM = list(LINKS)[:4]
ALL = [*OFDM, "blind"]


def air_for(name, **options):
    return Air(*LINKS[name], size=1500, **options)


def wander(air):
    air.wobble(np.cumsum(0.005 * air.rng.standard_normal(air.bursts[:, :1].shape), axis=2))


def ripple(air):
    air.wobble(
        0.14 * np.sin(2 * np.pi * (air.time / 520 + air.rng.random((len(air.bursts), 1, 1))))
    )


def ring(air):
    time = np.maximum(air.time, 0)
    air.turn(3e-3 * np.exp(-time / 300) * np.cos(2 * np.pi * time / 1900))


def mirror_one(air):
    air.change_antenna(0, np.conj)


def several(air):
    wander(air)
    air.step(-4, 1400, 25)
    air.add_tone(10, -0.17)
    air.delay(1, 400)
    mirror_one(air)


FAULTS = {
    "step": (list(LINKS), lambda air: air.step(-6, 1200, 30)),
    "small step": (list(LINKS), lambda air: air.step(1, 1200, 10)),
    "step within a symbol": (ALL, lambda air: air.step(4, 1563, -35)),
    "step in the header": (ALL, lambda air: air.step(-6, 500, 30)),
    "step on one antenna": (ALL, lambda air: air.step(-6, 1520, 100, antennas=1)),
    "ripple": (ALL, ripple),
    "phase noise": (ALL, wander),
    "ringing": ([*OFDM[:3], "blind"], ring),
    "narrow neighbour": (OFDM, lambda air: air.add_noise(0, -0.22, -0.2)),
    "chirp": (OFDM, lambda air: air.add_carrier(10, lambda n: 0.2 - 0.025 * (n / 5000 % 1))),
    "fm": (ALL, lambda air: air.add_carrier(10, lambda n: 0.2 + 5e-5 * np.sin(n / 25_000))),
    "line beside dc": (ALL, lambda air: air.add_tone(20, 1e-5)),
    "one mirrored": (ALL, mirror_one),
    "late by 30": (ALL, lambda air: air.delay(1, 30)),
    "late by 100": (ALL, lambda air: air.delay(0, 100)),
    "late by 775": (ALL, lambda air: air.delay(1, 775)),
    "several": (OFDM[:3], several),
}


@pytest.mark.parametrize(
    ("fault", "name"), [(fault, name) for fault, (names, _) in FAULTS.items() for name in names]
)
def test_a_fault_costs_at_most_one_burst_in_twenty(fault, name):
    air = air_for(name)
    FAULTS[fault][1](air)
    assert len(delivered(air.frames())) >= BURSTS - 1


@pytest.mark.parametrize("name", LINKS)
def test_clean_frames_name_no_fault_and_need_no_second_decoding(name):
    for frame in air_for(name).frames():
        assert frame.attempt in ("first_pass", "iterated")
        assert frame.gain_steps == 0
        assert {frame.lags, frame.dead_antennas, frame.mirrored_antennas} == {None}
        assert frame.interference_band is None


@pytest.mark.parametrize(
    ("degrees", "attempt"), [(30, "steadied"), (110, "turned"), (-160, "turned")]
)
def test_stats_name_the_attempt_that_ended_the_frame(degrees, attempt):
    air = air_for("2 x 64qam", bursts=4)
    air.step(-6, 1200, degrees)
    assert {(each.ok, each.attempt, each.gain_steps) for each in air.frames()} == {
        (True, attempt, 1)
    }
    assert {(each.ok, each.attempt) for each in air.frames(conditioning=False)} == {
        (False, "iterated")
    }


@pytest.mark.parametrize("name", ["2 x 64qam", "blind"])
def test_the_reported_channel_includes_a_step(name):
    steady, stepped = air_for(name, bursts=2), air_for(name, bursts=2)
    stepped.step(-6, 1200, 30, antennas=1)
    for before, after in zip(steady.frames(), stepped.frames(), strict=True):
        old, new = (np.moveaxis(each.channel, -2, 0).reshape(2, -1) for each in (before, after))
        ratios = np.sum(new * old.conj(), axis=1) / np.sum(np.abs(old) ** 2, axis=1)
        np.testing.assert_allclose(ratios, [1, 0.5 * np.exp(1j * np.pi / 6)], atol=0.05)


def faulty_radio():
    air = Air(mimo.OfdmLink(2, 4, code="ldpc", streams=2), bursts=8)
    air.add_noise(5, 0.1, 0.12)
    air.change_antenna(3, np.zeros_like)
    air.delay(1, 775)
    air.change_antenna(2, np.conj)
    return air


def test_stats_name_what_was_found():
    last = faulty_radio().frames()[-1]
    assert last.ok
    assert last.lags == pytest.approx((0, 775, 0, 0), abs=1)
    assert (last.mirrored, last.mirrored_antennas, last.dead_antennas) == (True, "2", "3")
    assert last.interference_band == pytest.approx((0.1, 0.12), abs=0.003)


def test_rx_says_what_it_found(tmp_path, capsys):
    faulty_radio().samples().T.astype(np.complex64).tofile(tmp_path / "air.cf32")
    command = ["rx", str(tmp_path / "air.cf32"), str(tmp_path / "out"), "--rx", "4"]
    main(command)
    report = capsys.readouterr().out
    for finding in (
        "antenna 1 is 77",
        "antenna 2 is mirrored",
        "antenna 3 heard nothing",
        "to 0.12",
    ):
        assert finding in report
    main([*command, "--no-conditioning"])
    assert "samples late" not in capsys.readouterr().out


def test_aligning_depends_neither_on_the_chunking_nor_on_the_threads():
    air = faulty_radio()
    results = [
        run_receiver(air.link, air.samples(), most, threads=threads)["stats"]
        for most, threads in ((None, 1), (63, 1), (1000, 2))
    ]
    assert all(result == results[0] for result in results)


def test_a_stream_that_slips_is_aligned_again():
    air = air_for("2 x 16qam", bursts=40)
    half = air.bursts[:, 1].size // 2
    air.change_antenna(
        1, lambda y: np.where(np.arange(len(y)) < half, np.roll(y, 200), np.roll(y, -150))
    )
    frames = air.frames()
    assert frames[-1].lags == pytest.approx((150, 0), abs=1)
    assert len(delivered(frames)) == len(set(delivered(frames))) >= 33


@pytest.mark.parametrize(("gain_db", "lag"), [(-6, 4000), (6, 4000), (0, 12_000)])
def test_a_lag_longer_than_a_frame_delivers_each_frame_once(gain_db, lag):
    air = Air(ONE, bursts=6, size=100)
    air.bursts = np.pad(air.bursts, ((0, 0), (0, 0), (0, 5 * lag // 2)))
    air.change_antenna(1, lambda y: 10 ** (gain_db / 20) * np.roll(y, lag))
    frames = air.frames()
    assert delivered(frames) == air.sent
    assert frames[-1].lags == pytest.approx((0, lag), abs=1)
