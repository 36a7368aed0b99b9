# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs and commands for radios, against stand-ins."""

import sys
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mimo
from gnuradio.mimo.hsem.pictures import draw_picture

from scenarios.companion import ROOT, grcc, run
from scenarios.radio import delivered, payloads_for, pdu
from standins import uhd

LINKS = [mimo.OfdmLink(), mimo.BlindLink(), mimo.ImageLink()]


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """Runs a transmitting script, the channel, and a receiving script. Returns what arrived."""
    monkeypatch.setenv("STANDIN_AIR", str(tmp_path / "air.npy"))
    draw_picture(96, 64).save(tmp_path / "in.jpg")

    def script(*words):
        result = run([sys.executable, uhd.__file__, *words], tmp_path)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    def exchange(sending, receiving):
        assert "stand-in faults: []" in script(*sending)
        air = np.load(tmp_path / "air.npy")
        radio = {
            "cfo": 0.01,
            "sro_ppm": 4,
            "dc_db": -10,
            "rx_gains_db": [0, -6] * (len(air) // 2),
            "snr_db": 30,
            "seed": 1,
        }
        np.save(
            tmp_path / "air.npy", mimo.emulate(mimo.Channel(tx=len(air), rx=len(air), **radio), air)
        )
        script(*receiving)
        return (tmp_path / "out.jpg").read_bytes(), (tmp_path / "in.jpg").read_bytes()

    return exchange


@pytest.mark.parametrize("name", ["ofdm_usrp", "blind_usrp", "image_usrp", "blind_usrp_4x4"])
def test_the_examples_carry_a_file(tmp_path, bench, name):
    for side in ("tx", "rx"):
        assert grcc(ROOT / f"examples/{name}_{side}.grc", tmp_path).returncode == 0
    received, sent = bench(
        [f"{name}_tx.py", "--file", "in.jpg"], [f"{name}_rx.py", "--file", "out.jpg"]
    )
    assert received == (mimo.hsem.scale(sent, 256) if name == "image_usrp" else sent)


@pytest.mark.parametrize(
    ("link", "mode"), [("ofdm", "timed"), ("blind", "continuous"), ("image", "timed")]
)
def test_the_commands_carry_a_file(bench, link, mode):
    command, radio = (
        Path(sys.prefix) / "bin/gr_mimo",
        ["--link", link, "--device", "type=b200", "--frequency", "2.4e9", "--rate", "2e6"],
    )
    received, sent = bench(
        [command, "tx", "in.jpg", "--mode", mode, *radio], [command, "rx", "out.jpg", *radio]
    )
    assert received == sent


def sink_for(channels, length_tag=""):
    sink = uhd.usrp_sink("", uhd.stream_args("fc32", range(channels)), length_tag)
    sink.rate, sink.now, sink.tuned = 1e6, 1.7e9, set(range(channels))
    return sink


@pytest.mark.parametrize(
    ("tags", "length_tag", "fault"),
    [
        ({0: "tx_sob", 9: "tx_eob"}, "", "channels not aligned"),
        ({0: "tx_sob"}, "", "unfinished burst"),
        ({2: "length"}, "length", "tag gap"),
    ],
)
def test_the_stand_in_notices_broken_rules(tags, length_tag, fault):
    graph, sink = gr.top_block(), sink_for(1, length_tag)
    made = [
        gr.python_to_tag(
            {"offset": at, "key": pmt.intern(key), "value": pmt.from_long(8), "srcid": pmt.PMT_F}
        )
        for at, key in tags.items()
    ]
    graph.connect(blocks.vector_source_c([0.1] * 10, False, 1, made), sink)
    graph.run()
    assert fault in sink.air()[1]


def test_a_continuous_stream_flows_while_there_is_nothing_to_send():
    graph, source, sink = (
        gr.top_block(),
        mimo.transmitter(mimo.OfdmLink(1), mode="continuous"),
        blocks.vector_sink_c(),
    )
    source._post(pmt.intern("pdus"), pdu(b"one"))
    graph.connect(source, blocks.head(gr.sizeof_gr_complex, 50000), sink)
    graph.run()
    burst = mimo.transmit(mimo.OfdmLink(1), [b"one"])[0]
    np.testing.assert_array_equal(sink.data(), np.pad(burst, (0, 50000 - len(burst))))


@pytest.mark.parametrize("link", LINKS, ids=str)
def test_time_stamps_date_frames_and_tell_an_overflow_from_a_retune(link, rng):
    sent = payloads_for(link, rng, *[2000] * 4)
    samples = mimo.transmit(link, sent)
    length = samples.shape[1] // 4
    source = uhd.usrp_source(
        "",
        uhd.stream_args("fc32", range(link.rx)),
        samples,
        {length // 2: 0, 3 * length // 2: length // 3},
    )
    source.rate, source.now = 1e6, 1.7e9
    graph, listener = gr.top_block(), mimo.receiver(link, keep_frames=True)
    for port in range(link.rx):
        graph.connect((source, port), (listener, port))
    graph.run()
    frames = mimo.links.take_frames(listener)
    assert delivered(frames) == [sent[0], *sent[2:]]
    assert [(frame.status, frame.overflows) for frame in frames] == [
        ("ok", 0),
        ("cut", 1),
        ("ok", 1),
        ("ok", 1),
    ]
    assert [frame.rx_time for frame in frames] == [
        (1_700_000_000, pytest.approx(index * length / 1e6, abs=1e-9)) for index in range(4)
    ]
