# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_mimo plot, judged by the Doppler shift that the emulator was given."""

import re

import numpy as np
import pytest
from gnuradio import mimo
from gnuradio.mimo.cli import main

from scenarios.companion import ROOT


def write_log(path, link, frames, **air):
    room = mimo.Channel(tx=link.tx, rx=link.rx, snr_db=25, seed=3, **air)
    found = mimo.receive(link, mimo.emulate(room, mimo.transmit(link, [bytes(300)] * frames)))
    with mimo.channel.ChannelLog(path, link, 5e6) as log:
        log.add(found)
    return found


@pytest.mark.parametrize(
    ("link", "profile", "name"),
    [
        (mimo.OfdmLink(code="ldpc"), "vehicular-a", "room.npz"),
        (mimo.BlindLink(2, 2), "flat", "room.mat"),
    ],
)
def test_the_doppler_spectrum_ends_where_the_channels_does(tmp_path, capsys, link, profile, name):
    air = {"profile": profile, "doppler": 1.4e-5, "cfo": 0.0101, "sro_ppm": 20}
    frames = write_log(tmp_path / name, link, 400, **air)
    log = mimo.channel.read_log(tmp_path / name)
    np.testing.assert_array_equal(log["start"], [frame.start for frame in frames])
    np.testing.assert_array_equal(log["cfo"], [frame.cfo for frame in frames])
    assert main(["plot", str(tmp_path / name)]) == 0
    said = capsys.readouterr().out
    assert float(re.search(r"±(\d+) Hz", said)[1]) == pytest.approx(70, rel=0.2)
    assert "The carrier offset is removed" in said
    assert (tmp_path / "room.png").stat().st_size > 20_000


def test_it_says_when_the_spectrum_cannot_be_trusted(tmp_path, capsys):
    link, path = mimo.OfdmLink(code="ldpc"), tmp_path / "room.npz"
    write_log(path, link, 40, profile="vehicular-a", doppler=1.2e-4)
    assert main(["plot", str(path)]) == 0
    assert "cannot be trusted" in capsys.readouterr().out
    write_log(path, link, 40, profile="vehicular-a", phase_noise=0.008, cfo=0.01)
    log = mimo.channel.read_log(path)
    phases = np.exp(2j * np.pi * np.random.default_rng(1).random((len(log["csi"]), 1, 1, 1)))
    np.savez(path, **log | {"csi": log["csi"] * phases})
    assert main(["plot", str(path), str(tmp_path / "room.pdf")]) == 0
    assert "common phase is removed" in capsys.readouterr().out


def test_it_draws_released_logs_and_bare_arrays_and_names_bad_input(tmp_path, capsys):
    bare, picture = tmp_path / "bare.npz", str(tmp_path / "out.png")
    np.savez(bare, csi=np.ones((1, 30, 3, 2)), subcarrier_index=range(-30, 30, 2), fft_size=64)
    for log in [bare, *ROOT.glob("tests/releases/*/*.npz"), *ROOT.glob("tests/releases/*/*.mat")]:
        assert main(["plot", str(log), picture]) == 0
    for words, reason in [
        ([bare, "out.txt"], "must end in .png"),
        ([bare, picture, "--frames", "5:9"], "no channel to draw"),
        ([ROOT / "README.md", picture], "not a readable"),
    ]:
        assert main(["plot", *map(str, words)]) == 2
        assert reason in capsys.readouterr().err
