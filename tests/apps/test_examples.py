# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples that open a window, and those of the standalone blocks."""

import importlib
import sys
from contextlib import contextmanager

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mimo

from scenarios.companion import ROOT, generate, run, run_with_qt, show_until
from scenarios.radio import message_store, vector_sinks, vector_sources


def example(name):
    return getattr(importlib.import_module(name), name)()


@contextmanager
def running(graph):
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        graph.wait()


def newest_stats(graph):
    store = blocks.message_debug()
    graph.msg_connect(graph.receiver, "stats", store, "store")
    return lambda: (
        pmt.to_python(store.get_message(count - 1)) if (count := store.num_messages()) else {}
    )


def move_the_controls(name):
    graph = example(name)
    stats = newest_stats(graph)
    view = graph.dashboard.widget()
    with running(graph):
        graph.show()
        if name != "first_link":
            graph.set_doppler_hz(2)  # fast fading would count as noise
        for snr_db in (25, 13):
            graph.set_snr_db(snr_db)
            show_until(lambda goal=snr_db: abs(stats().get("snr_db", 0) - goal) <= 3)
        show_until(
            lambda: len(view.constellations.points[-1].data) and "delivered" in view.status.text()
        )
        if name == "image_live":
            show_until(lambda: view.picture.pixels.image is not None)
        if name == "ofdm_live":
            graph.set_snr_db(35)
            graph._streams_combo_box.setCurrentIndex(1)
            graph.set_constellation("64qam")
            graph.set_code_rate("3/4")
            wanted = {"ok": True, "streams": 2, "constellation": "64qam", "code_rate": "3/4"}
            show_until(
                lambda: wanted.items() <= stats().items() and len(view.constellations.plots) == 2
            )
    needed = graph.top_widget.minimumSizeHint()
    assert needed.width() <= 1250
    assert needed.height() <= 650


@pytest.mark.parametrize("name", ["ofdm_live", "blind_live", "image_live", "first_link"])
def test_a_live_example_follows_its_controls(tmp_path, name):
    generate(ROOT / f"examples/{name}.grc", tmp_path)
    assert "restart" not in run_with_qt(move_the_controls, tmp_path, name)


def switch_beams_and_speed_up():
    graph = example("ofdm_beamforming")
    stats = newest_stats(graph)
    with running(graph):
        show_until(lambda: stats().get("status") == "bad_checksum")
        graph.set_beamforming(True)
        show_until(lambda: stats().get("precoded") and stats()["ok"])
        graph.set_snr_db(15)
        graph.set_speed(120)
        show_until(lambda: not stats().get("precoded") and not stats()["ok"])
        graph.set_training(6)
        show_until(lambda: stats().get("training_interval") == 6 and stats()["ok"])


def test_the_beamforming_example_answers_to_beams_speed_and_training(tmp_path):
    generate(ROOT / "examples/ofdm_beamforming.grc", tmp_path)
    assert "restart" not in run_with_qt(switch_beams_and_speed_up, tmp_path)


def count_bit_errors(*names):
    for name in names:
        graph = example(name)
        graph.set_snr_db(35)
        graph.connect(graph.errors, errors := blocks.vector_sink_b())
        with running(graph):
            # The detector has no channel until the emulator's first report has reached it.
            show_until(
                lambda seen=errors: (
                    len(bits := seen.data()) > 50_000 and np.mean(bits[-50_000:]) < 1e-3
                )
            )


def compare_the_tracker_with_least_squares():
    graph = example("hbkf_tracker")
    graph.set_snr_db(10)
    graph.emulator.set_doppler(0)
    graph.connect(graph.least_squares, raw := blocks.vector_sink_c(64))
    graph.connect(graph.tracker, tracked := blocks.vector_sink_c(64))
    with running(graph):
        show_until(lambda: graph.tracker.nitems_written(0) > 600)
    # Paths between taps make the response jump at the edge of the band, which is left out.
    raw, tracked = (
        np.reshape(sink.data(), (-1, 64))[200:500, np.r_[-24:25]] for sink in (raw, tracked)
    )
    assert np.mean(np.abs(tracked - raw.mean(axis=0)) ** 2) < raw.var(axis=0).mean() / 2


def test_the_examples_of_the_detector_and_two_estimators_recover_their_bits(tmp_path):
    names = ["mimo_detector", "hsem_estimator", "hbkf_equalizer"]
    for name in names:
        generate(ROOT / f"examples/{name}.grc", tmp_path)
    run_with_qt(count_bit_errors, tmp_path, *names)


def test_the_tracker_example_beats_least_squares_with_a_quarter_of_its_pilots(tmp_path):
    generate(ROOT / "examples/hbkf_tracker.grc", tmp_path)
    run_with_qt(compare_the_tracker_with_least_squares, tmp_path)


def test_the_blind_decoder_example_decodes_every_codeword(tmp_path):
    generate(ROOT / "examples/blind_decoder.grc", tmp_path)
    output = run([sys.executable, "blind_decoder.py"], tmp_path).stdout
    assert output.count("(ok . #t)") == 20_000 // mimo.blind.Codec().payload_bits


def test_codewords_longer_than_a_buffer_pass_from_encoder_to_decoder(rng):
    codec = mimo.blind.Codec(2, "qpsk", block_length=8192, blocks=2)
    bits = rng.integers(0, 2, (2, codec.payload_bits))
    encoder, decoder = (
        mimo.blind.encoder_block(codec, "go"),
        mimo.blind.decoder_block(codec, 2, "go"),
    )
    graph = gr.top_block()
    graph.connect(blocks.vector_source_b([*bits.ravel().tolist(), 1, 1, 1]), encoder)
    for port in range(2):
        graph.connect((encoder, port), (decoder, port))
    messages = message_store(graph, decoder, "pdus")
    graph.run()
    assert [list(decoded) for _, decoded in messages()] == bits.tolist()


def test_the_inserter_tags_a_header_before_each_body(rng):
    model = mimo.hsem.HeaderModel.from_headers([b"abcd", b"abce"], tx=2)
    body = rng.standard_normal((2, 20)).astype(np.complex64)
    graph, inserter = gr.top_block(), mimo.hsem.header_inserter(model, 10, b"abce", "go")
    vector_sources(graph, body, inserter, most_items=3)
    samples = vector_sinks(graph, inserter, 2)
    graph.connect(inserter, first := blocks.vector_sink_c())
    graph.run()
    header = model.symbols(b"abce")
    expected = np.hstack([header, body[:, :10], header, body[:, 10:]])
    np.testing.assert_array_equal(samples(), expected)
    assert [tag.offset for tag in first.tags()] == [0, model.length + 10]
