# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import yaml
from gnuradio.mimo.hsem.pictures import draw_picture
from PIL import Image

from scenarios.companion import BLOCKS, ROOT, grcc, run_flowgraph
from scenarios.flowgraphs import write_flowgraph


@pytest.mark.parametrize(
    "name", ["ofdm_emulator", "ofdm_gnuradio_channel", "blind_emulator", "wifi_emulator"]
)
def test_an_example_delivers_a_file(tmp_path, rng, name):
    (tmp_path / "in").write_bytes(rng.bytes(6000))
    output = run_flowgraph(
        ROOT / "examples" / f"{name}.grc", tmp_path, "--input-file", "in", "--output-file", "out"
    )
    assert "out: complete" in output
    assert (tmp_path / "out").read_bytes() == (tmp_path / "in").read_bytes()


@pytest.mark.parametrize(
    "path", sorted((ROOT / "grc").glob("*.block.yml")), ids=lambda path: path.name
)
def test_a_block_is_installed_and_documents_each_parameter(path):
    block = yaml.safe_load((BLOCKS / path.name).read_text())
    for parameter in block["parameters"]:
        assert (
            parameter.get("hide") == "all"
            or parameter["label"].split(" (")[0] in block["documentation"]
        )


def test_the_tracker_block_runs_from_companion(tmp_path):
    blocks = {
        "source": (
            "blocks_vector_source_x",
            {"vector": "[1] * 88 * 3", "vlen": 88, "repeat": False},
        ),
        "tracker": ("mimo_hbkf_tracker", {}),
        "sink": ("blocks_file_sink", {"file": "out", "vlen": 256}),
    }
    run_flowgraph(
        write_flowgraph(tmp_path, blocks, ["source 0 tracker 0", "tracker 0 sink 0"]), tmp_path
    )
    assert (tmp_path / "out").stat().st_size == 3 * 256 * 8


def test_the_picture_example_skips_a_bad_file_and_sends_the_next(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.jpg").write_text("no picture")
    draw_picture(300, 200).save(tmp_path / "in/b.png")
    run_flowgraph(ROOT / "examples/image_emulator.grc", tmp_path, "--input-file", "in")
    assert [Image.open(path).size for path in (tmp_path / "received").iterdir()] == [(256, 171)]


def test_the_symbol_rate_blocks_run_from_companion(tmp_path):
    blocks = {
        "source": ("blocks_vector_source_x", {"vector": "[1] * 1024", "repeat": False}),
        "estimator": ("mimo_hsem_estimator", {}),
        "detector": ("mimo_detector", {}),
        "decoder": ("mimo_blind_decoder", {}),
        "sink": ("blocks_file_sink", {"file": "out", "type": "float", "vlen": 16}),
    }
    pairs = ["source 0 estimator {0}", "estimator {0} detector {0}", "source 0 decoder {0}"]
    connections = [pair.format(port) for pair in pairs for port in range(4)]
    run_flowgraph(write_flowgraph(tmp_path, blocks, [*connections, "detector 0 sink 0"]), tmp_path)
    assert (tmp_path / "out").stat().st_size == 1024 * 16 * 4


def test_the_recording_blocks_and_the_equalizer_run_from_companion(tmp_path):
    writing = {
        "source": ("blocks_vector_source_x", {"vector": "range(100)", "repeat": False}),
        "sink": ("mimo_recording_sink", {"path": "saved", "channels": 1, "sample_rate": 1e6}),
        "equalizer": ("mimo_hbkf_equalizer", {}),
    }
    reading = {
        "source": ("mimo_recording_source", {"path": "saved", "channels": 1}),
        "sink": ("blocks_file_sink", {"file": "out"}),
    }
    for blocks in (writing, reading):
        run_flowgraph(write_flowgraph(tmp_path, blocks, ["source 0 sink 0"]), tmp_path)
    assert list(np.fromfile(tmp_path / "out", np.complex64)) == list(range(100))


def link_flowgraph(folder, **link):
    (folder / "in").write_bytes(b"through Companion")
    blocks = {
        "link": ("mimo_ofdm_link", link),
        "source": ("mimo_file_source", {"path": "in"}),
        "sender": ("mimo_transmitter", {}),
        "air": ("mimo_channel_emulator", {"tx": 4, "rx": 1, "profile": "custom", "seed": 1}),
        "listener": ("mimo_receiver", {}),
        "sink": ("mimo_file_sink", {"path": "out"}),
    }
    streams = [f"sender {port} air {port}" for port in range(4)]
    return write_flowgraph(
        folder,
        blocks,
        ["source pdus sender pdus", *streams, "air 0 listener 0", "listener pdus sink pdus"],
    )


def test_port_counts_follow_the_link(tmp_path):
    run_flowgraph(link_flowgraph(tmp_path, tx=4, rx=1, constellation="16qam"), tmp_path)
    assert (tmp_path / "out").read_bytes() == b"through Companion"


def test_a_bad_parameter_stops_the_compiler_with_the_reason(tmp_path):
    result = grcc(link_flowgraph(tmp_path, tx=4, rx=1, fft_size=100), tmp_path)
    assert result.returncode != 0
    assert "fft_size=100 must be a power of two" in result.stdout + result.stderr
