# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of SigMF that other programs use."""

import hashlib
import json
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import mimo
from gnuradio.mimo.recording import description, open_recording

from scenarios.recordings import arrived, gr_mimo, read, save_sigmf


def pack(name, paths):
    if name.endswith("zip"):
        with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
            for path in paths:
                archive.write(path, f"folder/{path}")
    else:
        with tarfile.open(name, "w:gz" if name.endswith("gz") else "w") as archive:
            for path in paths:
                archive.add(path, f"folder/{path}")


@pytest.fixture
def collection(samples):
    """Its antennas are not in the order of their names."""
    save_sigmf("west", samples[:, :1])
    save_sigmf("east", samples[:, 1:])
    sigmf.SigMFCollection(["west.sigmf-meta", "east.sigmf-meta"]).tofile("all")
    return "all.sigmf-collection"


@pytest.mark.parametrize("name", ["x.sigmf", "x.SIGMF.gz", "x.sigmf.xz", "x.sigmf.zip"])
def test_an_archive_has_the_name_that_was_given_and_can_be_continued(samples, name):
    writer = mimo.recording.RecordingWriter(name, 2, 1e6)
    for part in np.split(samples[:2000], 2):
        writer.write(part.T)
        writer.close()
    assert sorted(path.name for path in Path().iterdir()) == ["in", name]
    np.testing.assert_array_equal(read(name), samples[:2000])
    np.testing.assert_array_equal(read("x"), samples[:2000])
    Path(name).rename(name.lower())
    np.testing.assert_array_equal(sigmf.fromfile(name.lower()).read_samples(), samples[:2000])


def test_names_are_found_in_any_letter_case(samples):
    save_sigmf("X", samples)
    for path in list(Path().glob("X.*")):
        path.rename(path.name.upper())
    for name in ("X", "X.SIGMF-META", "X.SIGMF-DATA"):
        np.testing.assert_array_equal(read(name), samples)


@pytest.mark.parametrize("name", ["x.sigmf", "x.sigmf.gz", "x.sigmf.zip"])
def test_an_archived_collection_keeps_its_order(samples, collection, name):
    pack(name, sorted(Path().glob("*.sigmf-*")))
    np.testing.assert_array_equal(read(name), samples)


def test_a_dataset_of_another_name_is_found_on_disk_and_in_an_archive(samples):
    captures = [{"core:sample_start": 0, "core:header_bytes": 5}]
    save_sigmf("x", samples, captures, dataset="x.dat", trailing_bytes=3)
    Path("x.dat").write_bytes(b"first" + samples.tobytes() + b"end")
    pack("x.sigmf", ["x.dat", "x.sigmf-meta"])
    for name in ("x.sigmf-meta", "x.dat", "x.sigmf"):
        np.testing.assert_array_equal(read(name), samples)


@pytest.mark.parametrize("names", ["all.sigmf-collection", "west east"])
def test_annotating_keeps_a_collections_hashes_true(collection, names):
    assert gr_mimo(f"rx {names} out --annotate") == 0
    sigmf.fromfile(collection).verify_stream_hashes()
    assert len(sigmf.fromfile("east").get_annotations()) == 3
    assert not open_recording(collection).notes
    Path("east.sigmf-meta").write_text(Path("east.sigmf-meta").read_text() + " ")
    assert "hash" in open_recording(collection).notes[0]


def test_annotations_count_from_the_offset(samples, capsys):
    save_sigmf("x", samples, [{"core:sample_start": 10**6}], offset=10**6)
    assert gr_mimo("rx x out --json --annotate") == 0
    starts = [json.loads(line)["start"] + 10**6 for line in capsys.readouterr().out.splitlines()]
    assert [
        each["core:sample_start"] for each in open_recording("x").metadata["annotations"]
    ] == starts


@pytest.mark.parametrize("name", ["x", "x.sigmf.zip"])
def test_a_wrong_hash_is_a_fault(samples, name, capsys):
    for data, status in ((samples.tobytes(), 0), (b"other", 1)):
        save_sigmf("x", samples, sha512=hashlib.sha512(data).hexdigest().upper())
        pack("x.sigmf.zip", ["x.sigmf-meta", "x.sigmf-data"])
        assert gr_mimo(f"rx {name} out") == status
        assert ("core:sha512" in capsys.readouterr().err) == status
        assert arrived()


def test_only_a_required_extension_is_refused(samples, capsys):
    for optional, status in ((True, 0), (False, 2)):
        save_sigmf(
            "x", samples, extensions=[{"name": "zip2", "version": "1", "optional": optional}]
        )
        assert gr_mimo("rx x out") == status
    assert "zip2" in capsys.readouterr().err


@pytest.mark.parametrize("offset", [0, 5000])
def test_a_gap_cuts_its_frame_and_survives_the_emulator(samples, offset, capsys):
    at = len(samples) // 2
    captures = [
        {"core:sample_start": offset, "core:global_index": 70, "core:frequency": 915e6},
        {"core:sample_start": offset + 100},
        {"core:sample_start": offset + at, "core:global_index": 70 + at + 1001},
    ]
    save_sigmf("x", np.delete(samples, slice(at, at + 1001), 0), captures, offset=offset)
    assert gr_mimo("channel x y --snr 40") == 0
    for name in "xy":
        capsys.readouterr()
        assert gr_mimo(f"rx {name} out --json") == 1
        printed = capsys.readouterr()
        frames = [json.loads(line) for line in printed.out.splitlines()]
        assert [(each["status"], each["overflows"]) for each in frames] == [
            ("ok", 0),
            ("cut", 1),
            ("ok", 1),
        ]
        assert f"gap of 1,001 samples before sample {at:,}" in printed.err
        assert open_recording(name).frequency == 915e6


def test_whole_numbers_may_be_written_as_floats(samples):
    assert gr_mimo("tx in x") == 0
    meta = Path("x.sigmf-meta")
    meta.write_text(json.dumps(json.loads(meta.read_text(), parse_int=float)))
    assert gr_mimo("rx x out --annotate") == 0
    assert arrived()


def test_a_description_beyond_the_limits_is_refused(samples, monkeypatch, capsys):
    save_sigmf("x", samples)
    before = Path("x.sigmf-meta").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(description, "MOST_VALUES", 20)
        assert gr_mimo("rx x out --annotate") == 2
    assert Path("x.sigmf-meta").read_bytes() == before
    with open("x.sigmf-meta", "r+b") as file:
        file.truncate(400_000_000)
    assert gr_mimo("rx x out") == 2
    assert "64 MiB" in capsys.readouterr().err


@pytest.mark.parametrize("names", ["a.cf32", "a.cf32 b.cf32"])
def test_a_forgotten_output_is_named_and_costs_no_recording(samples, names, capsys):
    samples[:, 0].tofile("a.cf32")
    samples[:, 1].tofile("b.cf32")
    assert gr_mimo(f"rx {names} --rx 1") == 2
    assert "OUTPUT" in capsys.readouterr().err
    assert Path("b.cf32").read_bytes() == samples[:, 1].tobytes()
