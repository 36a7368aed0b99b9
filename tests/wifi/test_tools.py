# SPDX-License-Identifier: GPL-3.0-or-later
"""Wi-Fi in the commands, in Wireshark, in channel logs and on the dashboard."""

import csv
import json
import os
import shutil
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from gnuradio import gr, mimo
from gnuradio.mimo.dashboard import Window
from scipy.io import loadmat
from scipy.signal import resample_poly

from reference import wifi
from scenarios.companion import run_with_qt, show_until
from scenarios.radio import vector_sources
from scenarios.recordings import gr_mimo, save_sigmf
from scenarios.virtual import COMMAND
from scenarios.wifi import frames_of, good, heard, in_a_row, noisy

ROUTER, PHONE = "02:00:00:00:00:0a", "02:00:00:00:00:0b"
ROOM = np.array([[1, 0.5], [-0.5j, 0.8]])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def conversation():
    """A router's aggregates and beacon, a phone's answers, and a burst of too many streams."""
    rng = np.random.default_rng(1)
    down = mimo.WifiLink(streams=2, code="ldpc", short_prefix=True, **wifi.mode("vht", 4))
    up = mimo.WifiLink(1, **wifi.mode("ht", 2))
    beacon = mimo.WifiLink(**wifi.mode("legacy", 2))
    bursts = [ROOM @ mimo.wifi.burst(beacon, frames_of(rng, 1, address=ROUTER))]
    for _ in range(3):
        bursts.append(ROOM @ mimo.wifi.burst(down, frames_of(rng, 2, address=ROUTER)))
        bursts.append([[0.2], [0.2j]] * mimo.wifi.burst(up, frames_of(rng, 1, address=PHONE)))
    bursts.append(mimo.wifi.burst(mimo.WifiLink(3, streams=3), frames_of(rng, 1))[:2])
    return noisy(rng, in_a_row(bursts), 35).astype(np.complex64)


def tshark(capture, *fields):
    if not shutil.which("tshark"):
        pytest.skip("tshark is not installed")
    command = ["tshark", "-n", "-r", "-", "-o", "wlan.check_checksum:TRUE", "-T", "fields"]
    command += [f"-e{field}" for field in fields]
    result = subprocess.run(command, input=capture, capture_output=True, check=True)
    return [line.split("\t") for line in result.stdout.decode().splitlines()]


def test_wireshark_reads_the_frames_their_modes_and_their_times(capsys):
    np.save("air.npy", samples := conversation())
    assert gr_mimo("rx --link wifi --channel 36 air.npy out.pcap") == 0
    said = capsys.readouterr().out
    assert "Skipped 1 bursts with more streams than antennas" in said
    assert f"{ROUTER} sent 7 frames" in said
    capture = Path("out.pcap").read_bytes()
    rows = tshark(
        capture,
        "wlan.ta",
        "wlan_radio.data_rate",
        "wlan_radio.channel",
        "wlan.fcs.status",
        "radiotap.ampdu.flags.last",
        "radiotap.vht.coding.0",
        "_ws.malformed",
    )
    down = [[ROUTER, "86.6667", "36", "1", last, "1", ""] for last in "01"]
    rows = [
        [{"True": "1", "False": "0", "86.7": "86.6667"}.get(cell, cell) for cell in row]
        for row in rows
    ]
    assert rows == [
        [ROUTER, "12", "36", "1", "", "", ""],
        *[*down, [PHONE, "19.5", "36", "1", "", "", ""]] * 3,
    ]
    times = np.array(tshark(capture, "frame.time_epoch"), float).ravel()
    np.testing.assert_allclose(
        times, [frame.start / 20e6 for frame in heard(samples) if frame.ok], atol=1e-6
    )


def test_a_pipe_and_a_named_pipe_get_what_a_file_does():
    np.save("air.npy", conversation())
    assert gr_mimo("rx --link wifi air.npy out.pcap") == 0
    piped = subprocess.run(
        [COMMAND, "rx", "--link", "wifi", "air.npy", "-"], capture_output=True, check=True
    ).stdout
    os.mkfifo("wire")
    read = []
    reader = threading.Thread(target=lambda: read.append(Path("wire").read_bytes()))
    reader.start()
    assert gr_mimo("rx --link wifi air.npy wire") == 0
    reader.join()
    assert piped == read[0] == Path("out.pcap").read_bytes()


def test_a_capture_ends_with_its_reader():
    np.save("air.npy", np.tile(conversation(), 100))
    command = [COMMAND, "rx", "--link", "wifi", "air.npy", "-"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(100)
        process.stdout.close()
        assert b"until its reader closed it" in process.stderr.read()
    assert process.returncode == 0


def test_a_log_needs_no_capture_and_a_recording_gives_the_link_and_the_date():
    assert gr_mimo("measure --send --link wifi --channel 6 --frames 3 sent") == 0
    assert gr_mimo("rx sent /dev/null --channel 6 --csi log.npz") == 0
    assert len(mimo.channel.read_log("log.npz")["ok"]) == 3
    save_sigmf(
        "dated",
        conversation().T,
        [{"core:sample_start": 0, "core:datetime": "2026-01-01T00:00:00.5Z"}],
    )
    assert gr_mimo("rx --link wifi dated out.pcap") == 0
    (first,), *_ = tshark(Path("out.pcap").read_bytes(), "frame.time_epoch")
    assert float(first) == pytest.approx(1767225600.5, abs=1e-3)


def test_a_wide_recording_is_tuned_to_the_channel(capsys):
    wide = resample_poly(conversation(), 5, 2, axis=1, window=("kaiser", 8))
    wide *= np.exp(2j * np.pi * 0.2 * np.arange(wide.shape[1]))
    save_sigmf(
        "wide", wide.T, [{"core:sample_start": 0, "core:frequency": 2427e6}], sample_rate=50e6
    )
    assert gr_mimo("rx --link wifi --channel 6 wide out.pcap") == 0
    assert "out.pcap: 10 frames" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("--channel 20", "from 1 to 14"),
        ("--channel six", "must be a number"),
        ("--channel 6 --frequency 2.4e9", "needs no --frequency"),
        ("--csi log.npz --address 02:00", "must be a MAC address"),
    ],
)
def test_a_bad_option_is_named_and_replaces_nothing(capsys, words, reason):
    np.save("air.npy", conversation())
    Path("out.pcap").write_text("earlier")
    assert gr_mimo(f"rx --link wifi air.npy out.pcap {words}") == 2
    assert reason in capsys.readouterr().err
    assert Path("out.pcap").read_text() == "earlier"


@pytest.mark.parametrize("name", ["log.npz", "log.mat"])
def test_the_log_has_every_burst_and_the_emulator_replays_one_transmitter(name):
    np.save("air.npy", conversation())
    assert gr_mimo(f"rx --link wifi air.npy out.pcap --csi {name}") == 0
    log = mimo.channel.read_log(name)
    assert log["address"].tolist() == [ROUTER, *[ROUTER, PHONE] * 3, ""]
    assert log["standard"].tolist() == ["legacy", *["vht", "ht"] * 3, "ht"]
    assert log["streams"].tolist() == [1, *[2, 1] * 3, 3]
    assert log["power_db"][2] == pytest.approx(20 * np.log10(0.2 * 0.2), abs=0.3)
    np.testing.assert_allclose(log["time_s"], log["sample"] / 20e6)
    np.testing.assert_allclose(
        np.abs(log["csi"][1]), [np.pad(np.abs(ROOM), ((0, 0), (0, 2)))] * 56, atol=0.02
    )
    assert name != "log.mat" or loadmat(name)["address"][0] == ROUTER

    room = np.abs(mimo.channel.Replay.load(name).taps.sum(axis=1))
    np.testing.assert_allclose(room / room[0, 0, 0], [np.abs(ROOM)] * 3, atol=0.03)
    assert mimo.channel.Replay.load(name, address=PHONE).taps.shape[2:] == (2, 1)
    with pytest.raises(ValueError, match=f"commonest addresses: {ROUTER}"):
        mimo.channel.Replay.load(name, address="02:00:00:00:00:0c")
    Path("in").write_bytes(bytes(3000))
    assert gr_mimo(f"loopback --link wifi --streams 2 --channel {name} in out") == 0


def test_the_blocks_write_a_capture_and_one_transmitters_log():
    link = mimo.WifiLink()
    graph, receiver = gr.top_block(), mimo.receiver(link)
    log = mimo.channel.ChannelLogSink("log.npz", link, 20e6, address="02-00-00-00-00-0A")
    vector_sources(graph, conversation(), receiver)
    graph.msg_connect(receiver, "pdus", mimo.wifi.PcapSink("out.pcap"), "pdus")
    for port in ("csi", "stats"):
        graph.msg_connect(receiver, port, log, port)
    graph.run()
    assert mimo.channel.read_log("log.npz")["address"].tolist() == [ROUTER] * 4
    assert len(tshark(Path("out.pcap").read_bytes(), "wlan.ta")) == 10


def capture_into_a_pipe(sink=None):
    """It has 300 good frames."""
    graph, receiver = gr.top_block(), mimo.receiver(mimo.WifiLink())
    sink = sink or mimo.wifi.PcapSink("pipe")
    vector_sources(graph, np.tile(conversation(), 30), receiver)
    graph.msg_connect(receiver, "pdus", sink, "pdus")
    graph.run()
    return sink


def test_a_pipes_late_reader_gets_every_frame():
    os.mkfifo("pipe")
    read = []
    reader = threading.Timer(1, lambda: read.append(Path("pipe").read_bytes()))
    reader.daemon = True
    reader.start()
    sink = capture_into_a_pipe()
    reader.join(10)
    assert (sink.error, sink.dropped) == (None, 0)
    assert len(read[0]) > 1 << 16  # more than the pipe itself holds
    assert len(tshark(read[0], "wlan.ta")) == 300


def test_a_pipes_late_reader_gets_its_bytes_while_the_air_is_quiet(rng):
    os.mkfifo("pipe")
    pipe, sent = mimo.wifi._pipe.BufferedPipe(Path("pipe")), rng.bytes(200_000)
    pipe.write(sent)
    pipe.flush()
    with open("pipe", "rb") as reader:
        assert reader.read(len(sent)) == sent
    pipe.close()


def test_a_pipe_that_was_given_up_serves_the_next_run(monkeypatch):
    monkeypatch.setattr(mimo.wifi._pipe, "_PATIENCE_SECONDS", 0.05)
    os.mkfifo("pipe")
    sink = capture_into_a_pipe()
    assert sink.error
    monkeypatch.setattr(mimo.wifi._pipe, "_PATIENCE_SECONDS", 5)
    with ThreadPoolExecutor() as reader:
        read = reader.submit(Path("pipe").read_bytes)
        assert capture_into_a_pipe(sink).error is None
    assert len(tshark(read.result(), "wlan.ta")) == 300


@pytest.mark.parametrize("opened", [False, True])
def test_a_pipe_that_is_not_read_costs_frames_and_does_not_hang(monkeypatch, capsys, opened):
    monkeypatch.setattr(mimo.wifi.pcap, "_MOST_BACKLOG_BYTES", 1000)
    monkeypatch.setattr(mimo.wifi._pipe, "_PATIENCE_SECONDS", 0.05)
    os.mkfifo("pipe")
    with open(os.open("pipe" if opened else os.devnull, os.O_RDONLY | os.O_NONBLOCK), "rb"):
        sink = capture_into_a_pipe()
    assert 0 < sink.dropped < 300
    assert "nothing has read its last" in sink.error
    assert capsys.readouterr().err.count("frames are being dropped") == 1


def look_at_each_transmitter():
    link = mimo.WifiLink()
    for address, shown, frames, curves in ((None, ROUTER, 7, 4), (PHONE, PHONE, 3, 2)):
        graph, receiver = gr.top_block(), mimo.receiver(link)
        window = Window(link, receiver, 20e6, address=address)
        vector_sources(graph, conversation(), receiver)
        window.connect(graph)
        graph.run()
        view = window.dashboard.widget()
        show_until(lambda own=window, seen=view: own.poll() and "delivered" in seen.status.text())
        assert f"Transmitter {shown}" in view.status.text()
        assert f"{frames} frames delivered" in view.status.text()
        assert len(view.channel.response.lines) == curves


def test_the_dashboard_shows_one_transmitter(tmp_path):
    run_with_qt(look_at_each_transmitter, tmp_path)


def test_a_file_crosses_a_recording():
    Path("in").write_bytes(sent := np.random.default_rng(1).bytes(4000))
    assert gr_mimo("tx --link wifi --standard vht --streams 2 --code ldpc in sent") == 0
    assert gr_mimo("channel sent heard --snr 25") == 0
    assert gr_mimo("rx heard out") == 0
    assert Path("out").read_bytes() == sent
    assert json.loads(Path("sent.sigmf-meta").read_text())["global"]["core:sample_rate"] == 20e6


def test_measure_counts_errors_and_misses_among_strangers(rng):
    link = mimo.WifiLink(1, 1, standard="legacy", constellation="16qam")
    bursts = [
        mimo.wifi.burst(link, [mimo.measure.packets.known_wifi_packet(n, 500)], scrambler=n + 1)
        for n in range(12)
    ]
    bursts[3] = mimo.wifi.burst(link, frames_of(rng, 1))
    bursts[7][:, 2000:2400] *= 1j ** rng.integers(0, 4, 400)
    samples = noisy(rng, in_a_row(bursts), 16)
    meter = mimo.measure.Meter(link, 20e6)
    meter.add(frames := heard(samples, keep_bits=True))
    total = meter.finish(samples.shape[1])[-1]
    assert (len(good(frames)), meter.foreign) == (11, 1)
    assert (total["mode"], total["frames"], total["missed"], total["good"]) == (
        "1:16qam:1/2",
        12,
        1,
        10,
    )
    assert 0 < total["raw_ber"] < 0.02


def test_measure_steps_through_the_modes(capsys):
    assert (
        gr_mimo("measure --send --link wifi --modes 1:bpsk:1/2,2:64qam:5/6 --packet-bytes 100 sent")
        == 0
    )
    capsys.readouterr()
    assert gr_mimo("measure sent --json") == 0
    rows = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    totals = [(row["mode"], row["good"], row["raw_ber"]) for row in rows if row["kind"] == "total"]
    assert totals == [("1:bpsk:1/2", 16, 0), ("2:64qam:5/6", 16, 0)]


def test_a_sweep_ranks_the_estimators_with_more_antennas_than_streams():
    words = "link=wifi tx=3 streams=2 profile=pedestrian-a snr_db=20 estimator=true,default,ls"
    assert gr_mimo(f"sweep {words} --trials 5 --workers 1 --out results") == 0
    with Path("results/sweep.csv").open() as file:
        errors = {
            row["estimator"].split()[0]: float(row["channel_error"]) for row in csv.DictReader(file)
        }
    assert errors["true"] < errors["default"] < errors["ls"] / 10
