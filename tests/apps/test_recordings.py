# SPDX-License-Identifier: GPL-3.0-or-later
import json
import tarfile

import numpy as np
import pytest
import sigmf
from gnuradio import mimo
from gnuradio.mimo.cli import main
from gnuradio.mimo.hsem.pictures import draw_picture


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    draw_picture(96, 64).save("in.jpg")
    return tmp_path


def gr_mimo(line):
    return main(line.split())


@pytest.fixture
def heard(here):
    """The samples [time, antenna] of a default recording named "heard"."""
    assert gr_mimo("tx in.jpg sent") == gr_mimo("channel sent heard --snr 25") == 0
    return np.fromfile("heard.sigmf-data", np.complex64).reshape(-1, 2)


def arrived(here):
    return (here / "out").read_bytes() == (here / "in.jpg").read_bytes()


@pytest.mark.parametrize(
    ("link", "name"),
    [
        ("ofdm --tx 4 --rx 3 --fft-size 128", "x.sigmf"),
        ("blind --no-marker", "x.sigmf-meta"),
        ("image --tx 2 --rx 3", "x.1"),
    ],
)
def test_a_recording_carries_its_link(here, link, name):
    assert (
        gr_mimo(f"tx --link {link} in.jpg a{name}")
        == gr_mimo(f"channel a{name} b{name} --snr 25")
        == 0
    )
    assert gr_mimo(f"rx b{name} out") == 0
    assert arrived(here)


@pytest.mark.parametrize("name", ["x.sigmf-meta", "x.sigmf"])
def test_the_library_reads_what_we_write(here, name):
    assert gr_mimo(f"tx in.jpg {name} --rate 2e6 --frequency 1e9") == 0
    recording = sigmf.fromfile(name)
    recording.validate()
    np.testing.assert_array_equal(
        recording.read_samples().T, mimo.transmit(mimo.OfdmLink(), mimo.transfer.Splitter("in.jpg"))
    )
    assert recording.get_global_field("core:sample_rate") == 2e6


def quantised(samples, datatype):
    parts = np.ascontiguousarray(samples).view(np.float32)
    kinds = {
        "cf32_le": ("<f4", 1),
        "ci16_le": ("<i2", 8000),
        "ci16_be": (">i2", 8000),
        "ci8": ("i1", 80),
        "cf64_le": ("<f8", 1),
    }
    kind, gain = kinds[datatype]
    return (parts if gain == 1 else np.round(gain * parts).clip(-1.5 * gain, 1.5 * gain)).astype(
        kind
    )


def save_with_library(name, samples, datatype):
    quantised(samples, datatype).tofile(f"{name}.sigmf-data")
    recording = sigmf.SigMFFile(
        data_file=f"{name}.sigmf-data",
        global_info={"core:datatype": datatype, "core:num_channels": samples.shape[1]},
    )
    recording.add_capture(0)
    recording.tofile(name)
    return recording


@pytest.mark.parametrize("datatype", ["cf32_le", "ci16_le", "ci16_be", "ci8", "cf64_le"])
def test_other_tools_sigmf_is_read_interleaved_or_by_antenna(here, heard, datatype):
    save_with_library("both", heard, datatype).archive("packed.sigmf")
    for antenna in range(2):
        save_with_library(f"one{antenna}", heard[:, antenna : antenna + 1], datatype)
    (here / "all.sigmf-collection").write_text(
        json.dumps({"collection": {"core:streams": [{"name": "one0"}, {"name": "one1"}]}})
    )
    with tarfile.open("two.sigmf.gz", "w:gz") as archive:
        for path in here.glob("one*"):
            archive.add(path, path.name)
    for names in (
        "both",
        "both.sigmf-data",
        "packed.sigmf",
        "one0 one1.sigmf-meta",
        "all.sigmf-collection",
        "two.sigmf.gz",
    ):
        assert gr_mimo(f"rx {names} out") == 0
        assert arrived(here)


@pytest.mark.parametrize("datatype", ["cf32_le", "ci16_le", "ci8"])
def test_raw_files_are_recognised_by_their_content(here, heard, datatype, capsys):
    quantised(heard, datatype).tofile("both.bin")
    for antenna in range(2):
        quantised(heard[:, antenna], datatype).tofile(f"usrp_samples.0{antenna}.dat")
    for names in ("both.bin", "usrp_samples.00.dat --link ofdm usrp_samples.01.dat"):
        assert gr_mimo(f"rx {names} out") == 0
        assert arrived(here)
        assert f"looks like {datatype.removesuffix('_le')}" in capsys.readouterr().err


def test_frames_come_as_json_and_as_annotations(here, heard, capsys):
    for _ in range(2):
        capsys.readouterr()
        assert gr_mimo("rx heard out --json --annotate") == 0
    frames = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    recording = sigmf.fromfile("heard")
    recording.validate()
    assert [frame["sequence"] for frame in frames] == list(
        range(len(mimo.transfer.Splitter("in.jpg")))
    )
    assert [
        (each["core:sample_start"], each["gr_mimo:snr_db"]) for each in recording.get_annotations()
    ] == [(max(frame["start"], 0), frame["snr_db"]) for frame in frames]


@pytest.mark.parametrize("spare", [0, 3])
def test_a_truncated_recording_is_named_and_what_it_holds_is_kept(here, heard, capsys, spare):
    (here / "heard.sigmf-data").write_bytes(heard.tobytes()[: 16 * 16000 + spare])
    assert gr_mimo("rx heard out") == 1
    printed = capsys.readouterr()
    assert "truncated" in printed.err
    assert "zeros for packets 2-" in printed.out
    assert (here / "out").read_bytes()[:970] == (here / "in.jpg").read_bytes()[:970]


def test_a_missing_picture_is_named(here, capsys):
    (here / "in").mkdir()
    for index in range(3):
        draw_picture(64, 48 + index).save(f"in/{index}.jpg")
    assert gr_mimo("tx --link image in sent") == 0
    samples = np.memmap("sent.sigmf-data", np.complex64, "r+")
    samples[2 * len(samples) // 3 - 4000 :] = 0
    samples.flush()
    assert gr_mimo("rx sent out") == 1
    assert "2]" in capsys.readouterr().out
    assert (here / "out/picture-0001.jpg").read_bytes() == (here / "in/0.jpg").read_bytes()


@pytest.mark.parametrize(
    ("changes", "options", "reason"),
    [
        ({"core:datatype": "ri16_le"}, "", "real-valued"),
        ({"core:datatype": "cf16"}, "", "unknown datatype"),
        ({"core:num_channels": 1}, "", "mismatched"),
        ({"core:num_channels": "2"}, "", "core:num_channels"),
        ({"core:sample_rate": -1}, "", "sample_rate"),
        ({}, "--link blind", "mismatched"),
        ({"gr_mimo:link": {"kind": "ofdm", "format_version": 2}}, "", "format version 2"),
        ({"gr_mimo:link": 3}, "", "link description"),
    ],
)
def test_a_recording_that_cannot_be_right_is_refused_with_the_reason(
    here, heard, capsys, changes, options, reason
):
    metadata = json.loads((here / "heard.sigmf-meta").read_text())
    metadata["global"] |= changes
    (here / "heard.sigmf-meta").write_text(json.dumps(metadata))
    assert gr_mimo(f"rx heard out {options}") == 2
    assert reason in capsys.readouterr().err
    assert not (here / "out").exists()


def test_the_sigmf_logo_is_refused_as_real_valued(data, here, capsys):
    assert gr_mimo(f"rx {data}/iq/sigmf_logo.sigmf-meta out") == 2
    assert "real-valued" in capsys.readouterr().err


def test_no_command_overwrites_its_input(here, heard):
    assert gr_mimo("channel heard heard") == gr_mimo("rx heard heard.sigmf-data") == 2
    assert (here / "heard.sigmf-data").read_bytes() == heard.tobytes()
    assert gr_mimo("tx heard.sigmf-data heard") == 2
    assert (here / "heard.sigmf-data").read_bytes() == heard.tobytes()
    draw_picture(96, 64).save("out-compare.png")
    before = (here / "out-compare.png").read_bytes()
    assert gr_mimo("loopback --link image out-compare.png out.jpg") == 2
    assert (here / "out-compare.png").read_bytes() == before


def test_options_without_effect_are_named(here, heard, capsys):
    assert gr_mimo("rx heard out --preset paper --format ci8 --duration 1") == 0
    assert gr_mimo("tx in.jpg other --size 64") == 0
    notes = capsys.readouterr().err
    assert all(f"--{flag} is ignored" in notes for flag in ("preset", "format", "duration", "size"))
    assert arrived(here)


@pytest.mark.parametrize("streams", [[{}], [[]], [3], None, [{"name": 3}]], ids=str)
def test_a_collection_without_names_is_refused(here, streams, capsys):
    text = json.dumps({"collection": {"core:streams": streams}})
    (here / "all.sigmf-collection").write_text(text)
    assert gr_mimo("rx all.sigmf-collection out") == 2
    assert "core:streams" in capsys.readouterr().err


@pytest.mark.parametrize(("annotations", "status"), [(None, 0), ([1], 2), ("none", 2)])
def test_odd_annotations_do_not_cost_the_file(here, heard, annotations, status):
    meta = here / "heard.sigmf-meta"
    meta.write_text(json.dumps(json.loads(meta.read_text()) | {"annotations": annotations}))
    assert gr_mimo("rx heard out --annotate") == status
    assert arrived(here)


def test_the_source_block_reports_a_truncated_recording(here, heard, capsys):
    heard[:-100].tofile("heard.sigmf-data")
    mimo.recording.RecordingSource(mimo.recording.open_recording("heard"))
    assert "truncated" in capsys.readouterr().err


def test_a_failed_write_replaces_no_recording(here, heard, monkeypatch, capsys):
    def fail(samples):
        raise OSError("the disk is full")

    writer = mimo.recording.RecordingWriter("heard", 2, 1e6)
    with pytest.raises(ValueError, match="channels"):
        mimo.recording.RecordingSink(writer, 3)
    monkeypatch.setattr(writer, "write", fail)
    sink = mimo.recording.RecordingSink(writer, 2)
    sink.work(heard.T, [])
    sink.stop()
    writer.discard()
    assert "the disk is full" in capsys.readouterr().err
    assert (here / "heard.sigmf-data").read_bytes() == heard.tobytes()


def test_text_of_an_unknown_encoding_is_not_rewritten(here, heard, capsys):
    meta = here / "heard.sigmf-meta"
    text = meta.read_bytes().replace(b"gr-mimo", "récepteur".encode("cp1252"))
    meta.write_bytes(text)
    assert gr_mimo("rx heard out --annotate") == 2
    assert "UTF-8" in capsys.readouterr().err
    assert arrived(here)
    assert meta.read_bytes() == text
