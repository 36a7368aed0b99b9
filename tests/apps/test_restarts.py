# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks go on through lock() and unlock(), and through stop() and start()."""

import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mimo
from gnuradio.mimo.hsem.pictures import draw_picture
from PIL import Image

from scenarios.radio import payloads, pdu
from scenarios.virtual import wait_for


def relock(graph):
    graph.lock()
    graph.unlock()


def restart(graph):
    graph.stop()
    graph.wait()
    graph.start()


def run_with(graph, pause, progress, marks):
    graph.start()
    for mark in marks:
        wait_for(lambda: progress() >= mark)  # noqa: B023
        pause(graph)
    graph.wait()


@pytest.mark.parametrize("pause", [relock, restart])
@pytest.mark.parametrize("link", [mimo.OfdmLink(), mimo.BlindLink(2, 2)], ids=str)
def test_a_file_crosses_a_flowgraph_that_pauses_again_and_again(tmp_path, rng, link, pause):
    (tmp_path / "in").write_bytes(rng.bytes(400_000))
    graph, sender, listener = (
        gr.top_block(),
        mimo.transmitter(link),
        mimo.receiver(link, keep_frames=True),
    )
    source = mimo.transfer.FileSource(tmp_path / "in", transmitter=lambda: sender)
    sink, monitor = mimo.transfer.FileSink(tmp_path / "out"), mimo.monitor.Monitor(link)
    graph.msg_connect(source, "pdus", sender, "pdus")
    graph.msg_connect(listener, "pdus", sink, "pdus")
    graph.msg_connect(listener, "stats", monitor, "stats")
    for port in range(monitor.output_signature().max_streams()):
        size = monitor.output_signature().sizeof_stream_item(port)
        graph.connect((monitor, port), blocks.null_sink(size))
    for port in range(2):
        graph.connect((sender, port), (listener, port))
    # The source has finished by the last.
    run_with(graph, pause, sender.sent, [1, 20, 20, 60, 200, 600])
    assert (tmp_path / "out").read_bytes() == (tmp_path / "in").read_bytes()
    # A busy machine may have finished before the last pause, and then starts a second run.
    assert [frame.sequence for frame in mimo.links.take_frames(listener)][:825] == list(range(825))


def test_a_source_that_has_failed_starts_afresh_in_the_next_run(tmp_path, capfd):
    path = tmp_path / "in"
    path.write_bytes(b"content")
    graph, source = gr.top_block(), mimo.transfer.FileSource(path)
    sink = mimo.transfer.FileSink(tmp_path / "out")
    graph.msg_connect(source, "pdus", sink, "pdus")
    moved = path.rename(tmp_path / "elsewhere")
    graph.run()
    assert "stopped" in capfd.readouterr().err
    moved.rename(path)
    graph.run()
    assert (tmp_path / "out").read_bytes() == b"content"


class Gate:
    """In the place of a transmitter, it lets a source send up to `limit` packets."""

    def __init__(self):
        self.limit, self.passed = 0, 0

    def queued_bytes(self):
        self.passed += (room := self.passed < self.limit)
        return 0 if room else 2**40


@pytest.mark.parametrize("pause", [relock, restart])
@pytest.mark.parametrize("kind", ["file", "pictures"])
def test_a_source_sends_each_payload_once(tmp_path, rng, pause, kind):
    gate, graph, store = Gate(), gr.top_block(), blocks.message_debug()
    if kind == "file":
        (tmp_path / "in").write_bytes(rng.bytes(2000))
        source = mimo.transfer.FileSource(tmp_path / "in", transmitter=lambda: gate)
        expected = list(source.packets)
    else:
        for index in range(5):
            draw_picture(20 + index, 20).save(tmp_path / f"{index}.png")
        source = mimo.transfer.PictureSource(tmp_path, transmitter=lambda: gate)
        expected = list(map(source.load, source.files))
    graph.msg_connect(source, "pdus", store, "store")
    graph.start()
    for gate.limit in (0, 1, 3):
        wait_for(lambda: store.num_messages() == gate.limit)
        pause(graph)
    gate.limit = 99
    wait_for(lambda: store.num_messages() >= 5)
    graph.wait()
    messages = map(store.get_message, range(store.num_messages()))
    assert [bytes(pmt.u8vector_elements(pmt.cdr(each))) for each in messages] == expected


def test_a_second_run_sends_the_file_again(tmp_path):
    (tmp_path / "in").write_bytes(bytes(1000))
    graph, sender = gr.top_block(), mimo.transmitter(mimo.OfdmLink(1))
    source = mimo.transfer.FileSource(tmp_path / "in")
    graph.msg_connect(source, "pdus", sender, "pdus")
    graph.connect(sender, blocks.null_sink(gr.sizeof_gr_complex))
    graph.run()
    graph.run()
    assert sender.sent() == 6


class Tap(gr.sync_block):
    """Keeps the samples and tags of a stream, and takes no more than `limit`."""

    def __init__(self, limit):
        super().__init__("tap", [np.complex64], None)
        self.limit, self.samples, self.keys = limit, [], []

    def work(self, input_items, _):
        count = min(len(input_items[0]), self.limit - len(self.samples))
        time.sleep(0.001 * (count == 0))
        self.samples += input_items[0][:count].tolist()
        self.keys += [str(tag.key) for tag in self.get_tags_in_window(0, 0, count)]
        return count


def run_with_a_pause(graph, sender, tap, pause):
    graph.start()
    wait_for(lambda: len(tap.samples) == tap.limit)
    pause(graph)
    tap.limit = 2**30
    sender._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    graph.wait()


@pytest.mark.parametrize("pause", [relock, restart])
@pytest.mark.parametrize("mode", ["bursts", "continuous", "timed"])
def test_a_transmitter_goes_on_and_a_radio_gets_the_broken_burst_again(rng, mode, pause):
    link, sent = mimo.OfdmLink(1, 1), payloads(rng, 12, 100)
    length, lead = link.burst_length(100), 5000 * (mode == "continuous")
    graph, sender = gr.top_block(), mimo.transmitter(link, mode=mode, sample_rate=1e5)
    for payload in sent:
        sender._post(pmt.intern("pdus"), pdu(payload))
    graph.connect(sender, tap := Tap(lead + length + 300))
    run_with_a_pause(graph, sender, tap, pause)
    [whole], zeros = mimo.transmit(link, sent), np.zeros(lead)
    again = [zeros, whole[: length + 300], zeros, whole[length:]]
    np.testing.assert_array_equal(tap.samples, whole if mode == "bursts" else np.hstack(again))
    assert (tap.keys.count("tx_time"), tap.keys.count("tx_eob")) == (
        (13, 12) if mode == "timed" else (0, 0)
    )
    assert sender.sent() == 12


@pytest.mark.parametrize("name", ["saved", "saved.sigmf"])
def test_a_recording_keeps_all_that_it_was_given_through_locks(tmp_path, name):
    graph, writer = gr.top_block(), mimo.recording.RecordingWriter(tmp_path / name, 1, 1e6)
    sink, given, write = mimo.recording.RecordingSink(writer, 1), [], writer.write
    writer.write = lambda samples: (given.append(np.array(samples)), write(samples))
    graph.connect(
        blocks.vector_source_c(range(1000), True), blocks.throttle(gr.sizeof_gr_complex, 1e6), sink
    )
    graph.start()
    for _ in range(4):
        wait_for(lambda length=writer.length: writer.length > length)
        relock(graph)
    graph.stop()
    graph.wait()
    saved = mimo.recording.open_recording(tmp_path / name)
    np.testing.assert_array_equal(np.hstack(list(saved.pieces())), np.hstack(given))
    assert saved.setting("gr_mimo:samples") == saved.length
    assert not list(tmp_path.glob("*.partial"))


@pytest.mark.parametrize("name", ["saved", "saved.sigmf"])
def test_a_recording_grows_with_each_run(tmp_path, name):
    graph, source = gr.top_block(), blocks.vector_source_c(range(5))
    sink = mimo.recording.RecordingSink(mimo.recording.RecordingWriter(tmp_path / name, 1, 1e6), 1)
    graph.connect(source, sink)
    for runs in (1, 2):
        source.rewind()
        graph.run()
        graph.run()  # which brings no samples
        [piece] = mimo.recording.open_recording(tmp_path / name).pieces()
        assert piece.tolist() == [list(range(5)) * runs]


def test_a_recording_that_cannot_be_finished_is_reported(tmp_path, capsys):
    graph = gr.top_block()
    sink = mimo.recording.RecordingSink(
        mimo.recording.RecordingWriter(tmp_path / "saved", 1, 1e6), 1
    )
    (tmp_path / "saved.sigmf-data").mkdir()
    graph.connect(blocks.vector_source_c(range(5)), sink)
    graph.run()
    assert "was not written" in capsys.readouterr().err


def test_pictures_are_scaled_outside_the_process_that_streams(tmp_path, monkeypatch):
    draw_picture(64, 48).save(tmp_path / "in.png")
    source = mimo.transfer.PictureSource(tmp_path / "in.png", size=32)
    expected = source.load(tmp_path / "in.png")
    monkeypatch.setattr(Image, "open", lambda *_: pytest.fail("Pillow would hold up the stream"))
    assert list(source._payloads()) == [expected]


@pytest.mark.parametrize("pause", [relock, restart])
def test_the_emulator_goes_on_where_it_was(rng, pause):
    link, sent = mimo.OfdmLink(1, 1), payloads(rng, 12, 100)
    channel = mimo.Channel(tx=1, rx=1, profile="vehicular-a", snr_db=10, signal_power=0.04, seed=1)
    graph, sender = gr.top_block(), mimo.transmitter(link)
    for payload in sent:
        sender._post(pmt.intern("pdus"), pdu(payload))
    graph.connect(sender, mimo.channel_emulator(channel), tap := Tap(3000))
    run_with_a_pause(graph, sender, tap, pause)
    np.testing.assert_allclose(
        [tap.samples], mimo.emulate(channel, mimo.transmit(link, sent)), atol=1e-6
    )


def test_the_emulator_serves_a_second_run():
    channel = mimo.Channel(tx=1, rx=1, profile="vehicular-a", seed=1)
    graph, source, sink = gr.top_block(), blocks.vector_source_c(range(99)), blocks.vector_sink_c()
    graph.connect(source, mimo.channel_emulator(channel), sink)
    for _ in range(2):
        source.rewind()
        graph.run()
    np.testing.assert_allclose([sink.data()], np.tile(mimo.emulate(channel, [range(99)]), 2), 1e-6)
