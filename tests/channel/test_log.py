# SPDX-License-Identifier: GPL-3.0-or-later
import dataclasses
import os
import subprocess
import sys
import tracemalloc
import zipfile

import numpy as np
import pytest
import scipy.io
from gnuradio import blocks, gr, mimo
from gnuradio.mimo.channel import ChannelLog, ChannelLogSink, Replay, TrueChannel, read_log
from gnuradio.mimo.channel.journal import Header
from gnuradio.mimo.cli import main

from scenarios.companion import ROOT

LINK = mimo.OfdmLink(tx=2, rx=3, code="ldpc")
ROOM = mimo.Channel(rx=3, profile="vehicular-a", doppler=1e-5, cfo=0.01, snr_db=30, seed=4)


def heard(link=LINK, channel=ROOM, count=20):
    return mimo.emulate(channel, mimo.transmit(link, [bytes(range(200))] * count))


@pytest.fixture(scope="module")
def frames():
    return mimo.receive(LINK, heard())


def misfit_db(found, true):
    """Of responses [carrier, rx, tx] at the link's bins, but for a common gain and delay."""
    turns = np.exp(2j * np.pi * np.outer(np.arange(-16, 16, 0.01), LINK.bins) / 64)
    overlap = np.abs(turns @ (found * true.conj()).sum(axis=(1, 2))).max()
    return 10 * np.log10(1 - overlap**2 / np.sum(np.abs(found) ** 2) / np.sum(np.abs(true) ** 2))


def responses(replay):
    return np.fft.fft(replay.taps.astype(complex), 64, axis=1)[:, LINK.bins]


@pytest.mark.parametrize(("name", "load"), [("log.npz", np.load), ("log.mat", scipy.io.loadmat)])
def test_numpy_and_scipy_read_each_frame_from_a_log(tmp_path, frames, name, load, monkeypatch):
    monkeypatch.setattr("gnuradio.mimo.channel.journal._PIECE_BYTES", 7000)
    with ChannelLog(tmp_path / name, LINK, 2e6) as log:
        log.add(frames[:5])
        log.close()
        log.add(frames[5:])
    saved = load(tmp_path / name)
    assert np.array_equal(saved["csi"], [frame.channel[LINK.bins] for frame in frames])
    assert saved["time_s"].ravel().tolist() == [frame.channel_sample / 2e6 for frame in frames]
    assert np.allclose(saved["snr_db"].ravel(), [frame.snr_db for frame in frames])
    assert saved["subcarrier_index"].ravel().tolist() == LINK.bins
    assert saved["ok"].all()
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("name", ["log.npz", "log.mat"])
def test_a_replayed_log_is_the_room_that_was_measured(tmp_path, frames, name):
    with ChannelLog(tmp_path / name, LINK) as log:
        log.add(frames)
    replay, truth = Replay.load(tmp_path / name), TrueChannel(ROOM)
    true = np.array([truth.response(frame.channel_sample, 64)[LINK.bins] for frame in frames])
    assert max(map(misfit_db, responses(replay), true)) < -25
    gains_db = 20 * np.log10([np.linalg.norm(each) for each in (*responses(replay), *true)])
    assert np.ptp(gains_db[:20] - gains_db[20:]) < 0.3 < np.ptp(gains_db[20:])
    assert replay.interval == pytest.approx(LINK.burst_length(200), abs=1)


@pytest.mark.parametrize("link", [mimo.BlindLink(tx=2, rx=2), mimo.OfdmLink(tx=1, rx=1)], ids=str)
def test_flat_links_and_single_antennas_are_logged_and_replayed(tmp_path, link):
    room = mimo.Channel(tx=link.tx, rx=link.rx, snr_db=30, seed=88)
    with ChannelLog(tmp_path / "log.mat", link) as log:
        log.add(mimo.receive(link, heard(link, room, 3)))
    again = dataclasses.replace(room, profile=Replay.load(tmp_path / "log.mat"))
    found, true = (abs(TrueChannel(each).response(0, 8)[1]) for each in (again, room))
    assert np.allclose(found / found.max(), true / true.max(), atol=0.03)


def test_the_block_logs_what_the_class_does(tmp_path, frames):
    graph, listener = gr.top_block(), mimo.receiver(LINK)
    sink = ChannelLogSink(tmp_path / "log.npz", LINK, 1e6)
    for port, samples in enumerate(heard()):
        graph.connect(blocks.vector_source_c(samples), (listener, port))
    for port in ("csi", "stats"):
        graph.msg_connect(listener, port, sink, port)
    graph.run()
    saved = np.load(tmp_path / "log.npz")
    assert np.allclose(saved["csi"], [frame.channel[LINK.bins] for frame in frames], atol=1e-3)
    assert saved["sample"].tolist() == [frame.channel_sample for frame in frames]


def test_a_radio_dates_the_frames(tmp_path, frames):
    with ChannelLog(tmp_path / "log.npz", LINK, 1e6) as log:
        log.add([frame := dataclasses.replace(frames[3], rx_time=(100, 0.25))])
    offset = (frame.channel_sample - frame.start) / 1e6
    assert read_log(tmp_path / "log.npz")["time_s"] == pytest.approx([100.25 + offset], abs=1e-9)


KILLED = """
import os
from gnuradio import mimo
link = mimo.OfdmLink()
log = mimo.channel.ChannelLog("log.npz", link)
for frame in mimo.receive(link, mimo.transmit(link, [b"packet"] * 7)):
    log.add([frame])
os.kill(os.getpid(), 9)
"""


def test_a_killed_run_keeps_every_frame(tmp_path):
    assert subprocess.run([sys.executable, "-c", KILLED], cwd=tmp_path).returncode == -9
    assert len(np.load(tmp_path / "log.npz")["csi"]) >= 1
    with (tmp_path / "log.npz.journal").open("ab") as journal:
        journal.write(b"half a record")
    assert len(Replay.load(tmp_path / "log.npz").taps) == 7


@pytest.mark.parametrize("name", ["log.npz", "log.mat"])
def test_memory_does_not_grow_with_the_log(tmp_path, frames, name, monkeypatch):
    monkeypatch.setattr("gnuradio.mimo.channel.journal._PIECE_BYTES", 500_000)
    tracemalloc.start()
    with ChannelLog(tmp_path / name, LINK) as log:
        log.add(frames * 150)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6 < 7e6 < (tmp_path / name).stat().st_size


def test_a_full_mat_file_keeps_its_frames_and_says_so(tmp_path, frames, monkeypatch):
    monkeypatch.setattr("gnuradio.mimo.channel.log.MOST_MAT_BYTES", 10_000)
    with ChannelLog(tmp_path / "log.mat", LINK) as log:
        log.add(frames)
    assert "2 GiB" in str(log)
    assert len(read_log(tmp_path / "log.mat")["csi"]) == 4


def test_a_log_that_cannot_be_written_keeps_its_journal(tmp_path, frames):
    (tmp_path / "log.npz.partial").symlink_to("/dev/full")
    with ChannelLog(tmp_path / "log.npz", LINK) as log:
        log.add_channel(frames[0].channel, 0, frames[0].stats())
    assert "No space left on device" in str(log)
    assert len(read_log(tmp_path / "log.npz")["csi"]) == 1


def test_an_earlier_log_outlives_a_run_without_frames(tmp_path):
    (tmp_path / "log.npz").write_text("earlier")
    with ChannelLog(tmp_path / "log.npz", LINK) as log:
        log.add([])
    assert (tmp_path / "log.npz").read_text() == "earlier"


@pytest.mark.parametrize("empty", [0, np.nan])
def test_empty_guard_bins_do_not_spoil_the_fit(empty):
    true = TrueChannel(ROOM).response(0, 64)
    padded = np.full_like(true, empty)
    padded[LINK.bins] = true[LINK.bins]
    replay = Replay.from_responses(padded[None], range(64), 64)
    without = Replay.from_responses(true[None, LINK.bins], LINK.bins, 64)
    assert np.allclose(replay.taps, without.taps, atol=1e-5)
    assert misfit_db(responses(replay)[0], true[LINK.bins]) < -24


def test_bad_files_are_refused_with_the_reason(tmp_path):
    (tmp_path / "text.mat").write_text("no MAT-file")
    (tmp_path / "new.mat").write_bytes(b"MATLAB 7.3".ljust(124) + b"\0\2IM")
    scipy.io.savemat(tmp_path / "other.mat", {"csi": 1})
    np.savez(tmp_path / "later.npz", log_version=3)
    reasons = {"text.mat": "not a readable", "new.mat": "-v7", "other.mat": "lacks subcarrier"}
    for name, reason in (reasons | {"later.npz": "version 3"}).items():
        with pytest.raises(ValueError, match=reason):
            Replay.load(tmp_path / name)
    for name, reason in {"log.txt": r"\.npz or \.mat", "none/log.npz": "no folder"}.items():
        with pytest.raises(ValueError, match=reason):
            ChannelLog(tmp_path / name, LINK)


def huge_log(folder, suffix):
    """Its header promises 4 GB. A journal is a sparse file, and the others end early."""
    frames = 2_400_000
    if suffix == ".journal":
        header = Header(mimo.OfdmLink().bins, 64, 1e6, 2, 2)
        (folder / "log.npz.journal").write_bytes(header.line())
        os.truncate(folder / "log.npz.journal", frames * header.record.itemsize)
        return folder / "log.npz"
    with zipfile.ZipFile(folder / "log.npz", "w") as archive, archive.open("csi.npy", "w") as file:
        header = {"descr": "<c8", "fortran_order": False, "shape": (frames, 52, 2, 2)}
        np.lib.format.write_array_header_1_0(file, header)
    return folder / "log.npz"


@pytest.mark.parametrize("suffix", [".npz", ".journal"])
def test_a_log_past_the_limit_is_refused_unread(tmp_path, capsys, suffix):
    path = huge_log(tmp_path, suffix)
    with pytest.raises(ValueError, match=r"3.72 GiB of channels, and at most 2 GiB.*frames=slice"):
        mimo.channel.read_log(path)
    (tmp_path / "in").write_bytes(b"x")
    assert (
        main(["loopback", str(tmp_path / "in"), str(tmp_path / "out"), "--channel", str(path)]) == 2
    )
    assert "at most 1 GiB can be replayed" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["log.npz", "log.mat", "killed.npz"])
def test_a_log_is_read_in_parts(name):
    path = ROOT / "tests/releases/0.2.0" / name
    whole, part = mimo.channel.read_log(path), mimo.channel.read_log(path, slice(1, 3))
    for key in ("csi", "sample", "ok"):
        np.testing.assert_array_equal(part[key], whole[key][1:3])
    np.testing.assert_array_equal(part["subcarrier_index"], whole["subcarrier_index"])
    assert len(mimo.channel.Replay.load(path, frames=slice(-3, None)).taps) == 3


def test_matlabs_row_vectors_are_cut_as_the_channels_are(tmp_path):
    scipy.io.savemat(tmp_path / "log.mat", {"csi": np.ones((10, 4, 2, 2)), "time_s": np.arange(10)})
    assert read_log(tmp_path / "log.mat", slice(5, 8))["time_s"].tolist() == [5, 6, 7]
