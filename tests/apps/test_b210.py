# SPDX-License-Identifier: GPL-3.0-or-later
"""The B210's master clock, against a model of it."""

import sys

import pytest
from gnuradio import mimo
from gnuradio.mimo.radio import driver, usrp

from scenarios.companion import ROOT, grcc, run
from scenarios.flowgraphs import write_flowgraph
from scenarios.virtual import COMMAND
from standins import uhd


@pytest.fixture
def open_sink(monkeypatch):
    monkeypatch.setattr(usrp, "uhd", uhd)
    return lambda channels=2, **settings: mimo.radio.Sink(
        mimo.radio.Radio(frequency=2.45e9, **settings), channels
    )


def on_b210(folder, *words):
    (folder / "in").write_bytes(bytes(1000))
    result = run([sys.executable, uhd.__file__, *words], folder)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


def test_the_model_has_the_faults_of_a_clock_that_is_not_pinned():
    for rate, frequency, seconds in ((10e6, 2.46e9, 400), (1e6, 2.45e9, 200)):
        sink = uhd.usrp_sink("", uhd.stream_args("fc32", [0, 1]))
        sink.set_samp_rate(rate)
        sink.set_time_now(uhd.time_spec(100), 0)
        sink.set_center_freq(uhd.tune_request(2.45e9, rate), 0)
        sink.start()
        assert (sink.on_air(), sink.get_time_now().get_real_secs()) == (frequency, seconds)


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("rate", [2e5, 1e6, 5e6, 7.68e6, 10e6, 15.36e6, 20e6, 30.72e6])
def test_frequency_and_time_hold_when_the_stream_opens(open_sink, rate, channels):
    sink = open_sink(channels, rate=rate)
    before, settings = sink.time(), sink.settings()
    sink.block.start()
    assert (sink.block.on_air(), sink.time()) == (2.45e9, before)
    assert abs(settings.lo_offset) + rate / 2 <= settings.master_clock_rate / 2
    # The oscillator's leakage stays out of the band wherever clock and filter leave room.
    has_room = 2 * rate <= min(61.44e6 / channels, 56e6)
    assert settings.lo_offset >= rate / 2 if has_room else settings.lo_offset == 0


def test_the_users_clock_bandwidth_and_subdevices_are_kept(open_sink):
    settings = open_sink(rate=4e6, device="master_clock_rate=8e6").settings()
    assert (settings.master_clock_rate, settings.lo_offset) == (8e6, 2e6)
    sink = open_sink(rate=4e6, bandwidth=5e6, subdev="A:B A:A")
    assert (sink.settings().lo_offset, sink.block.subdev) == (0, "A:B A:A")


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"rate": 10e6, "lo_offset": 10e6}, "lo_offset=1e.07 exceeds the 5e.06 Hz"),
        ({"rate": 3e6, "device": "master_clock_rate=16e6"}, "it offers 3200000"),
        ({"antenna": "RX9"}, "it offers TX/RX"),
        ({"device": "broken=1"}, "local oscillator does not lock"),
    ],
)
def test_what_the_radio_cannot_do_is_refused(open_sink, monkeypatch, settings, reason):
    monkeypatch.setattr(driver, "_LOCK_SECONDS", 0.01)
    with pytest.raises(ValueError, match=reason):
        open_sink(**settings)


def test_the_command_sends_on_time_and_on_its_frequency_and_says_so(tmp_path):
    radio = ["--device", "serial=A", "--rate", "10e6", "--frequency", "2.45e9"]
    output = on_b210(tmp_path, COMMAND, "tx", "in", "--mode", "timed", *radio)
    assert "0 of 3 bursts mistimed, on 2450000000 Hz" in output
    assert "B210: 2450 MHz at 10 MS/s, LO offset 5 MHz, master clock 20 MHz" in output


def test_an_example_sends_on_its_frequency(tmp_path):
    assert grcc(ROOT / "examples/ofdm_usrp_tx.grc", tmp_path).returncode == 0
    output = on_b210(tmp_path, "ofdm_usrp_tx.py", "--rate", "10M", "--file", "in")
    assert "on 2450000000 Hz" in output


def test_bursts_into_the_stock_usrp_sink_are_on_time_without_its_id(tmp_path):
    blocks = {
        "link": ("mimo_ofdm_link", {}),
        "source": ("mimo_file_source", {"path": "in"}),
        "sender": ("mimo_transmitter", {"mode": "timed"}),
        "usrp": ("uhd_usrp_sink", {"nchan": 2, "samp_rate": 1e6, "sync": "pc_clock"}),
    }
    connections = ["source pdus sender pdus", "sender 0 usrp 0", "sender 1 usrp 1"]
    assert grcc(write_flowgraph(tmp_path, blocks, connections), tmp_path).returncode == 0
    assert "0 of 3 bursts mistimed" in on_b210(tmp_path, "made.py")
