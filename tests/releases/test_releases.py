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

from releases import freeze
from scenarios.companion import grcc, run_flowgraph

RELEASE = Path(__file__).parent / "0.1.0"
INTERFACE = json.loads((RELEASE / "interface.json").read_text())


def file_sent(name):
    picture = "sent-optimised.jpg" if name == "image-pilots" else "sent.jpg"
    return RELEASE / (picture if "image" in name else "sent.bin")


@pytest.mark.parametrize("name", [*freeze.LINKS, "ofdm-heard.sigmf", "blind-heard"])
def test_a_released_recording_opens_whole(tmp_path, name):
    freeze.gr_mimo("rx", RELEASE / name, tmp_path / "copy.jpg")
    assert (tmp_path / "copy.jpg").read_bytes() == file_sent(name).read_bytes()


@pytest.mark.parametrize("name", freeze.LINKS)
def test_format_1_is_the_same_on_the_air(name):
    recording = mimo.recording.open_recording(RELEASE / name)
    link, path = recording.link, file_sent(name)
    payloads = [path.read_bytes()] if "image" in name else mimo.transfer.Splitter(path)
    released = np.hstack(list(recording.pieces()))
    np.testing.assert_allclose(mimo.transmit(link, payloads), released, rtol=0, atol=1e-6)
    assert link.description() == recording.setting("gr_mimo:link")


def test_a_released_journal_resumes_with_its_results(tmp_path):
    shutil.copytree(RELEASE / "sweep", tmp_path / "sweep")
    # No trial could give this, so it shows that the saved point was not run again.
    with sqlite3.connect(tmp_path / "sweep/journal.sqlite") as journal:
        key, state = journal.execute("SELECT key, state FROM results_1 ORDER BY key").fetchone()
        trials, tallies = json.loads(state)
        journal.execute(
            "UPDATE results_1 SET state = ? WHERE key = ?", [json.dumps([trials + 7, tallies]), key]
        )
    journal.close()
    wider = freeze.SWEEP.replace("0,12", "0,12,20").split()
    freeze.gr_mimo(*wider, "--out", tmp_path / "sweep")

    def rows(folder):
        with (folder / "sweep/sweep.csv").open() as file:
            return {(row["link"], row["snr_db"]): row for row in csv.DictReader(file)}

    before, after = rows(RELEASE), rows(tmp_path)
    assert sorted(row["frames"] for row in after.values()) == ["10"] * 5 + ["17"]
    for point, row in before.items():
        assert all(after[point][name] == value for name, value in row.items() if name != "frames")


def test_released_flowgraphs_compile_and_run(tmp_path):
    with tarfile.open(RELEASE / "flowgraphs.tar.xz") as archive:
        for member in archive:
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    for flowgraph in tmp_path.glob("*.grc"):
        result = grcc(flowgraph, tmp_path)
        assert result.returncode == 0, result.stdout + result.stderr
    for name in ("ofdm_emulator", "blind_emulator"):
        files = ["--input-file", RELEASE / "sent.bin", "--output-file", name]
        assert "complete" in run_flowgraph(tmp_path / f"{name}.grc", tmp_path, *files)


def test_released_python_names_take_their_released_arguments():
    for name, released in INTERFACE["python"].items():
        module, path = name.split(":")
        *owners, last = path.split(".")
        owner = functools.reduce(getattr, owners, importlib.import_module(module))
        assert hasattr(owner, last), name
        now = freeze.parameters(vars(owner).get(last, getattr(owner, last)))
        assert [each for each in now if each in released] == released, name


def test_released_flags_blocks_and_headers_remain():
    for kind, now in (("flags", freeze.flags()), ("blocks", freeze.companion_blocks())):
        for name, released in INTERFACE[kind].items():
            assert set(released) <= set(now[name]), name
    assert set(INTERFACE["headers"]) <= set(freeze.headers())
