# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings at another sample rate or frequency than the link's."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from gnuradio import mimo
from gnuradio.mimo.recording import open_recording, tune

from scenarios.recordings import arrived, gr_mimo, hear, save_sigmf


def at(frequency, start=0):
    return {"core:sample_start": start, "core:frequency": frequency}


@pytest.mark.parametrize("own", [0.8e6, 1e6, 1.00005e6, 2.048e6, 2_345_678.9, 40e6])
def test_a_tone_keeps_its_time_and_phase_across_pieces(tmp_path, own):
    time = np.arange(150_000) / own
    beyond = np.exp(2j * np.pi * -0.6e6 * time) * (own > 2e6)
    tone = np.exp(2j * np.pi * 0.35e6 * time)
    save_sigmf(tmp_path / "x", (tone + beyond)[:, None], [at(1e9)], sample_rate=own)
    tuned = tune(open_recording(tmp_path / "x"), 1e6, 1e9 + 5e4)
    found = np.hstack(list(tuned.pieces(5000)))[0]
    assert len(found) == tuned.length
    assert tuned.sample_rate == pytest.approx(1e6, rel=8e-6)
    expected = np.exp(2j * np.pi * 0.3e6 * np.arange(len(found)) / tuned.sample_rate)
    np.testing.assert_allclose(found[40:-40], expected[40:-40], atol=2e-3)


@pytest.mark.parametrize(
    ("link", "options"),
    [
        (mimo.OfdmLink(constellation="64qam"), "--constellation 64qam"),
        (mimo.OfdmLink.paper(), "--preset paper"),
        (mimo.BlindLink(), "--link blind"),
    ],
    ids=["ofdm", "paper", "blind"],
)
def test_a_wide_recording_off_centre_is_decoded(tmp_path, monkeypatch, link, options, capsys):
    monkeypatch.chdir(tmp_path)
    narrow = hear(link)
    narrow = narrow[: len(narrow) // 5 * 5]
    wide = scipy.signal.resample(narrow, len(narrow) * 12 // 5)
    wide *= np.exp(2j * np.pi * 4e5 / 2.4e6 * np.arange(len(wide)))[:, None]
    save_sigmf("x", wide, [at(2.45e9 - 4e5)], sample_rate=2.4e6)
    assert gr_mimo(f"rx x out {options}") == 1
    assert "2.4 MS/s round 2449.6 MHz" in capsys.readouterr().out
    assert gr_mimo(f"rx x out {options} --rate 1e6 --frequency 2.45e9 --annotate") == 0
    assert arrived()
    first = json.loads(Path("x.sigmf-meta").read_text())["annotations"][0]
    assert first["core:sample_start"] == pytest.approx(2.4 * (300 + link.pad_before), abs=10)
    Path("out").unlink()
    Path("x.sigmf-data").rename("x.cf32")
    own = "--recording-rate 2.4MS/s --recording-frequency 2449.6MHz"
    assert gr_mimo(f"rx x.cf32 out {options} --rate 1e6 --frequency 2.45e9 {own}") == 0
    assert arrived()


def test_each_capture_is_shifted_from_its_own_frequency(samples):
    half = len(samples) // 2
    samples[half:] *= np.exp(-2j * np.pi * 0.25 * np.arange(half, len(samples)))[:, None]
    save_sigmf("x", samples, [at(1e9), at(1e9 + 25e4, half)], sample_rate=1e6)
    assert gr_mimo("rx x out --frequency 1e9") == 0
    assert arrived()


@pytest.mark.parametrize(
    ("options", "reason"),
    [("--rate 5e6", "1,000,000 Hz"), ("--rate 2", "1,000,000 Hz"), ("--frequency 2e9", "outside")],
)
def test_a_band_that_was_not_recorded_is_refused(samples, options, reason, capsys):
    save_sigmf("x", samples, [at(1e9)], sample_rate=1e6)
    assert gr_mimo(f"rx x out {options}") == 2
    assert reason in capsys.readouterr().err


def test_a_rate_that_cannot_be_used_is_named(samples, capsys):
    samples.tofile("x.cf32")
    assert gr_mimo("rx x.cf32 out --rate 1e6") == 0
    assert "--recording-rate" in capsys.readouterr().err
