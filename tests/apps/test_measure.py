# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json
import math
import signal
from pathlib import Path

import numpy as np
import pytest
from gnuradio import mimo
from gnuradio.mimo.cli import main
from gnuradio.mimo.measure import Meter, known_packet

from scenarios.companion import run
from scenarios.virtual import COMMAND, background, has_stream_open, isolated, new_air, wait_for

LINK = mimo.OfdmLink(code="ldpc", streams=2)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs gr_mimo here, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def call(words, status=0):
        assert main(words.split()) == status
        return capsys.readouterr()

    return call


def totals(text):
    rows = [json.loads(line) for line in text.splitlines() if line.startswith("{")]
    return [row for row in rows if row["kind"] == "total"]


def bursts(link, count, size=200):
    return mimo.transmit(link, [known_packet(number, size) for number in range(count)])


def measure(link, samples, sent=None):
    meter = Meter(link, 1e6)
    meter.add(mimo.receive(link, samples, keep_bits=True))
    return [row for row in meter.finish(samples.shape[1], sent) if row["kind"] == "total"]


@pytest.mark.parametrize("link", [LINK, mimo.BlindLink(tx=2, rx=2)], ids=str)
def test_the_readings_are_those_of_the_channel(link):
    matrix = np.array([[1.6, 0.6], [0.6j, 0.84]])
    room = mimo.Channel(profile=mimo.channel.Replay.fixed(matrix), cfo=0.002, snr_db=25, seed=1)
    (row,) = measure(link, mimo.emulate(room, bursts(link, 20, 1000)))
    carriers = 64 / 52 if link is LINK else 1
    errors = np.linalg.inv(np.eye(2) + matrix.conj().T @ matrix * carriers * 10**2.5 / 2)
    assert row["stream_snr_db"] == pytest.approx(
        10 * np.log10(1 / errors.diagonal().real - 1), abs=1
    )
    assert row["condition_number"] == pytest.approx(np.linalg.cond(matrix), rel=0.05)
    assert row["snr_db"] == pytest.approx(25, abs=1)
    assert row["cfo_hz"] == pytest.approx(2000, abs=20)
    assert row["goodput_bps"] == pytest.approx(8e9 / link.burst_length(1000))


@pytest.mark.parametrize("delay", [0, 2, 8])
def test_two_equal_paths_spread_by_half_their_distance(delay):
    taps = np.zeros((9, 2, 2))
    taps[0] += np.eye(2)
    taps[delay] += [[0, 1], [-1, 0]]
    room = mimo.Channel(profile=mimo.channel.Replay.fixed(taps), snr_db=25, seed=1)
    (row,) = measure(LINK, mimo.emulate(room, bursts(LINK, 10)))
    assert row["delay_spread_s"] == pytest.approx(delay / 2e6, abs=0.2e-6)


def test_the_raw_bit_error_rate_is_that_of_qpsk_in_noise():
    link = mimo.OfdmLink(tx=1, rx=1, code="ldpc")
    room = mimo.Channel(tx=1, rx=1, profile=mimo.channel.Replay.fixed([[1]]), snr_db=6, seed=1)
    (row,) = measure(link, mimo.emulate(room, bursts(link, 20, 1000)))
    exact, a_db_worse = (math.erfc((10**bel * 64 / 52 / 2) ** 0.5) / 2 for bel in (0.6, 0.5))
    assert exact * 0.95 < row["raw_ber"] < a_db_worse
    assert row["ber"] == row["fer"] == 0


def test_bit_errors_are_counted_in_frames_that_fail():
    link = mimo.OfdmLink(code="ldpc", streams=2, constellation="64qam", code_rate="5/6")
    samples = mimo.emulate(mimo.Channel(snr_db=12, seed=88), bursts(link, 8))
    wrong = [
        np.frombuffer(frame.payload, np.uint8) ^ np.frombuffer(known_packet(index, 200), np.uint8)
        for index, frame in enumerate(mimo.receive(link, samples))
    ]
    (row,) = measure(link, samples)
    assert row["fer"] == 1
    assert 0 < row["ber"] == pytest.approx(np.unpackbits(wrong).mean())


def test_unheard_frames_count_as_lost_but_a_restart_does_not():
    samples = bursts(LINK, 40).reshape(2, 40, -1)
    samples[:, [0, *range(10, 34), 39]] = 0
    samples = samples.reshape(2, -1)
    (row,) = measure(LINK, samples, sent=40)
    assert (row["frames"], row["missed"], row["fer"]) == (40, 26, 26 / 40)
    (row,) = measure(LINK, np.hstack([samples, samples]))
    assert (row["frames"], row["missed"]) == (2 * 38, 2 * 24)


def test_format_1_is_measured_without_being_told_its_constellation():
    sender = mimo.OfdmLink(constellation="16qam")
    (row,) = measure(LINK, bursts(sender, 4))
    assert (row["mode"], row["raw_ber"]) == ("16qam", 0)
    assert row["goodput_bps"] == pytest.approx(16e8 / sender.burst_length(200))


def test_a_recording_is_stepped_through_by_several_estimators_and_its_log_replays(command):
    modes = ["1:qpsk:1/2", "2:16qam:1/2", "2:256qam:5/6"]
    command(f"measure --send sent --packet-bytes 300 --modes {','.join(modes)}")
    command("channel sent heard --snr 13")
    printed = command("measure heard --estimator default,ls --json --csv rows.csv --csi log.npz")
    rows = {(row["estimator"], row["mode"]): row for row in totals(printed.out)}
    assert list(rows) == [(name, mode) for name in ("default", "ls") for mode in modes]
    assert {row["frames"] for row in rows.values()} == {16}
    assert [rows["default", mode]["fer"] for mode in modes[::2]] == [0, 1]
    assert rows["default", modes[1]]["raw_ber"] < rows["ls", modes[1]]["raw_ber"]
    table = list(csv.DictReader(Path("rows.csv").read_text().splitlines()))
    assert [float(row["ber"]) for row in table[-6:]] == [row["ber"] for row in rows.values()]

    command("channel sent again --snr 20 --channel log.npz")
    first, *_ = totals(command("measure again --json").out)
    assert first["fer"] == 0
    assert first["delay_spread_s"] == pytest.approx(
        rows["default", modes[0]]["delay_spread_s"], 0.2
    )


def test_other_traffic_is_not_taken_for_errors(command):
    Path("file").write_bytes(bytes(2000))
    command("tx file sent")
    assert "5 good frames are not known packets" in command("measure sent", status=1).out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "either a RECORDING or --device"),
        ("--send out --modes fast", "STREAMS:CONSTELLATION:RATE"),
        ("--send out --modes 3:qpsk:1/2", "streams=3"),
        ("--send out --link blind --modes all", "--code ldpc"),
        ("--send out --frames 0", "frames=0"),
        ("sent --csv sent.sigmf-data", "would be lost"),
        ("sent --csi log.txt", ".npz or .mat"),
        ("sent --interval 0", "interval=0"),
        ("sent --estimator best", "estimator='best'"),
    ],
)
def test_bad_options_are_refused(command, words, message):
    command("measure --send sent --frames 1")
    assert message in command(f"measure {words}", status=2).err
    assert len(list(Path().iterdir())) == 2


def test_a_radio_is_measured_live_and_ctrl_c_gives_the_totals(tmp_path):
    air = new_air().replace("tx_buffer=2", "tx_buffer=1") + ",snr_db=20"
    radio = ["--driver", "soapy", "--device", air, "--frequency", "1e9", "--rate", "2e5"]
    listening = isolated(COMMAND, "measure", "--json", "--csi", "log.mat", *radio)
    with background(listening, tmp_path) as listener:
        wait_for(lambda: has_stream_open(listener))
        words = ["measure", "--send", "--frames", "32", "--modes", "1:qpsk:1/2,2:16qam:1/2"]
        assert (
            run(isolated(COMMAND, *words, "--packet-bytes", "200", *radio), tmp_path).returncode
            == 0
        )
        silent = listener.log().count('"frames": 0')
        wait_for(lambda: listener.log().count('"frames": 0') > silent)
        listener.send_signal(signal.SIGINT)
        assert listener.wait(30) == 130
        assert [(row["frames"], row["fer"]) for row in totals(listener.log())] == [(16, 0)] * 2
    assert len(mimo.channel.read_log(tmp_path / "log.mat")["csi"]) == 32
