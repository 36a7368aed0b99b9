# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers and names as people type them."""

import argparse
import csv
from pathlib import Path

import pytest
from gnuradio.mimo.cli.quantities import count, hertz, with_units
from gnuradio.mimo.recording import open_recording

from scenarios.recordings import gr_mimo


@pytest.mark.parametrize(
    ("word", "value"),
    [("1M", 1e6), ("2.45GHz", 2.45e9), ("433.92 mhz", 433.92e6), ("250ksps", 25e4), ("-1e3", -1e3)],
)
def test_hertz_take_prefixes_and_units(word, value):
    assert hertz(word) == value


@pytest.mark.parametrize(
    ("kind", "word"),
    [(hertz, "2,4G"), (hertz, "1ms"), (hertz, "nan"), (count, "1.5"), (count, "3Hz")],
)
def test_a_word_that_is_no_such_number_is_refused(kind, word):
    with pytest.raises(argparse.ArgumentTypeError, match=word):
        kind(word)


def test_a_range_gets_its_unit():
    assert with_units("snr_db=1e+09 must be from -100 to 200").endswith("200 dB")
    assert with_units("rate=0.0 must be from 1 to 1e+12; so").endswith("12 samples per second; so")
    assert with_units("tx=9 must be from 1 to 8").endswith("to 8")


@pytest.mark.parametrize(
    ("values", "meant"),
    [("0:2:12", "0:12:2"), ("-10:2:10", "-10:10:2"), ("2:2:12", "2:12:2"), ("20:-5:0", "20:0:-5")],
)
def test_a_range_in_matlabs_order_is_refused_with_the_right_one(tmp_path, values, meant, capsys):
    assert gr_mimo(f"sweep snr_db={values} --out {tmp_path}") == 2
    assert f"snr_db={meant}?" in capsys.readouterr().err


def test_a_sweep_takes_names_in_any_case_and_rates_with_prefixes(tmp_path):
    axes = "link=OFDM constellation=16-QAM profile=TDL-C sample_rate=1M estimator=LS SNR_dB=0:10:4"
    assert gr_mimo(f"sweep {axes} --trials 1 --workers 1 --out {tmp_path}") == 0
    with (tmp_path / "sweep.csv").open() as file:
        rows = [list(row.values())[:6] for row in csv.DictReader(file)]
    assert rows == [["ofdm", "16qam", "tdl-c", "1000000.0", "ls", snr] for snr in "048"]


def test_the_commands_take_prefixes_and_capitals_and_give_units(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("in").write_bytes(b"words")
    assert gr_mimo("tx in x --rate 1M --frequency 2.45GHz --lo-offset -2MHz") == 0
    assert gr_mimo("channel x y --channel TDL-C --fading Jakes --sample-rate 2MS/s") == 0
    assert (open_recording("x").sample_rate, open_recording("y").sample_rate) == (1e6, 2e6)
    assert open_recording("y").frequency == 2.45e9
    assert gr_mimo("channel x y --doppler 100") == gr_mimo("tx in x --rate 0") == 2
    errors = capsys.readouterr().err
    assert "cycles per sample" in errors
    assert "samples per second" in errors
