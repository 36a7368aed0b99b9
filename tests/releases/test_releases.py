# SPDX-License-Identifier: GPL-3.0-or-later
"""What a release wrote, and what was written against it, still works."""

import csv
import functools
import importlib
import json
import shutil
import sqlite3
import tarfile
from pathlib import Path

import numpy as np
import pytest
from gnuradio import mimo
from gnuradio.mimo.cli import main
from gnuradio.mimo.links.modes import Mode
from gnuradio.mimo.tunnel.frames import LinkFrame, parse

from releases import freeze
from scenarios.companion import grcc, run_flowgraph

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
SINCE_0_2 = RELEASES[1:]
RECORDINGS = [
    release / name
    for release in RELEASES
    for name in freeze.LINKS
    if (release / f"{name}.sigmf-meta").exists()
]
HEARD = [release / name for release in RELEASES for name in ("ofdm-heard.sigmf", "blind-heard")]


def each(name, paths):
    return pytest.mark.parametrize(name, paths, ids=lambda path: "/".join(path.parts[-2:]))


def interface(release):
    return json.loads((release / "interface.json").read_text())


@each("path", RECORDINGS + HEARD)
def test_a_released_recording_opens_whole(tmp_path, path):
    assert main(["rx", str(path), str(tmp_path / "copy.jpg")]) == 0
    sent = path.with_name(freeze.file_sent(path.name))
    assert (tmp_path / "copy.jpg").read_bytes() == sent.read_bytes()


@each("path", RECORDINGS)
def test_a_released_format_is_the_same_on_the_air(path):
    recording, sent = (
        mimo.recording.open_recording(path),
        path.with_name(freeze.file_sent(path.name)),
    )
    size = {"packet_bytes": 2000} if path.name == "ldpc-segments" else {}
    payloads = [sent.read_bytes()] if "image" in path.name else mimo.transfer.Splitter(sent, **size)
    released = np.hstack(list(recording.pieces()))
    np.testing.assert_allclose(mimo.transmit(recording.link, payloads), released, rtol=0, atol=1e-6)
    assert recording.link.description() == recording.setting("gr_mimo:link")


@each("release", SINCE_0_2)
@pytest.mark.parametrize("name", ["log.npz", "log.mat", "killed.npz"])
def test_a_released_channel_log_opens_whole_and_replays(release, name):
    log = mimo.channel.read_log(release / name)
    with np.load(release / "log.npz") as stored:
        assert len(stored["csi"]) == 4
        for key, values in stored.items():
            np.testing.assert_array_equal(log[key], values)
    assert len(mimo.channel.Replay.load(release / name).taps) == 4


@each("release", SINCE_0_2)
def test_released_frames_of_the_link_layer_parse_and_are_packed_alike(release):
    frames = json.loads((release / "link-layer.json").read_text())
    assert any(frame["packets"] for frame in frames)
    for fields in frames:
        stored = bytes.fromhex(fields.pop("hex"))
        fields["advice"] = fields["advice"] and Mode(*fields["advice"])
        fields["packets"] = [(number, text.encode()) for number, text in fields["packets"]]
        assert parse(stored) == LinkFrame(**fields)
        assert LinkFrame(**fields).pack() == stored


@each("release", SINCE_0_2)
def test_released_stats_remain(release):
    now = freeze.stats_keys()
    for link, released in interface(release)["stats"].items():
        assert set(released) <= set(now[link])


@each("release", RELEASES)
def test_a_released_journal_opens_and_is_reused_only_on_request(tmp_path, release, capsys):
    shutil.copytree(release / "sweep", tmp_path / "sweep")
    # No trial could give this, so it shows that the saved point was not run again.
    with sqlite3.connect(tmp_path / "sweep/journal.sqlite") as journal:
        key, state = journal.execute("SELECT key, state FROM results_1 ORDER BY key").fetchone()
        trials, tallies = json.loads(state)
        journal.execute(
            "UPDATE results_1 SET state = ? WHERE key = ?", [json.dumps([trials + 7, tallies]), key]
        )
    journal.close()
    wider = [*freeze.SWEEP.replace("0,12", "0,12,20").split(), "--out", str(tmp_path / "sweep")]
    assert main([*wider, "--keep-outdated"]) == 0
    assert "kept 47 trials at 4 of 6 points from before gr-mimo changed" in capsys.readouterr().err

    def rows(folder):
        with (folder / "sweep/sweep.csv").open() as file:
            return {(row["link"], row["snr_db"]): row for row in csv.DictReader(file)}

    before, after = rows(release), rows(tmp_path)
    assert sorted(row["frames"] for row in after.values()) == ["10"] * 5 + ["17"]
    for point, row in before.items():
        assert all(after[point][name] == value for name, value in row.items() if name != "frames")

    assert main(wider) == 0
    assert "47 trials at 4 of 6 points again, since gr-mimo changed" in capsys.readouterr().err
    assert [row["frames"] for row in rows(tmp_path).values()] == ["10"] * 6


@each("release", RELEASES)
def test_released_flowgraphs_compile_and_run(tmp_path, release):
    with tarfile.open(release / "flowgraphs.tar.xz") as archive:
        for member in archive:
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    flowgraphs = sorted(tmp_path.glob("*.grc"))
    result = grcc(flowgraphs, tmp_path)
    assert result.returncode == 0, result.stdout + result.stderr
    assert len(list(tmp_path.glob("*.py"))) == len(flowgraphs)
    for name in ("ofdm_emulator", "blind_emulator"):
        files = ["--input-file", release / "sent.bin", "--output-file", name]
        assert "complete" in run_flowgraph(tmp_path / f"{name}.grc", tmp_path, *files)


@each("release", RELEASES)
def test_released_python_names_take_their_released_arguments(release):
    for name, released in interface(release)["python"].items():
        module, path = name.split(":")
        *owners, last = path.split(".")
        owner = functools.reduce(getattr, owners, importlib.import_module(module))
        assert hasattr(owner, last), name
        now = freeze.parameters(vars(owner).get(last, getattr(owner, last)))
        assert [each for each in now if each in released] == released, name


@each("release", RELEASES)
def test_released_flags_blocks_and_headers_remain(release):
    for kind, now in (("flags", freeze.flags()), ("blocks", freeze.companion_blocks())):
        for name, released in interface(release)[kind].items():
            assert set(released) <= set(now[name]), name
    assert set(interface(release)["headers"]) <= set(freeze.headers())
