# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, gr, mimo
from gnuradio.mimo._messages import bytes_pdu, post, post_done

from scenarios.companion import run_flowgraph
from scenarios.flowgraphs import write_flowgraph
from scenarios.virtual import wait_for

LINK = mimo.OfdmLink(tx=1, rx=1, code="ldpc")


def stream_graph(source, sink, packet_bytes, **queue):
    graph = gr.top_block()
    graph.sender = sender = mimo.transmitter(LINK, sample_rate=1e6, **queue)
    graph.cutter = mimo.transfer.StreamToPackets(lambda: sender, packet_bytes)
    graph.connect(source, graph.cutter)
    graph.msg_connect(graph.cutter, "pdus", sender, "pdus")
    graph.connect(sender, sink)
    return graph


@pytest.mark.parametrize(
    ("packet_bytes", "queue"),
    [(1500, {"queue_seconds": 0.001}), (700, {"queue_bytes": 1}), (65536, {})],
)
def test_a_stream_arrives_whole_through_the_smallest_queue(tmp_path, rng, packet_bytes, queue):
    (tmp_path / "in").write_bytes(sent := rng.bytes(100_001))
    listener = mimo.receiver(LINK, keep_frames=True)
    graph = stream_graph(
        blocks.file_source(1, str(tmp_path / "in")), listener, packet_bytes, **queue
    )
    graph.run()
    payloads = [frame.payload for frame in mimo.links.take_frames(listener)]
    assert b"".join(payloads) == sent
    assert max(map(len, payloads)) == packet_bytes
    assert graph.sender.refused() == 0


def test_a_repeating_file_source_waits_for_the_air(tmp_path, rng):
    (tmp_path / "in").write_bytes(rng.bytes(5000))
    source = blocks.file_source(1, str(tmp_path / "in"), True)
    graph = stream_graph(source, air := blocks.throttle(8, 1e6), 100, queue_seconds=0.05)
    graph.connect(air, blocks.null_sink(8))
    queued = []
    graph.start()
    wait_for(lambda: queued.append(graph.sender.queued_seconds()) or graph.sender.sent() > 200)
    graph.stop()
    graph.wait()
    # The PDUs that were on their way when the queue filled are taken too.
    assert 0.04 < max(queued) < 0.05 + 10 * LINK.burst_length(100) / 1e6
    assert graph.sender.refused() == 0


@pytest.mark.parametrize("mode", [{}, {"constellation": "64qam"}, {"constellation": "bpsk"}])
def test_the_queue_holds_its_seconds_of_air_in_any_mode_and_refuses_more(mode):
    sender = mimo.transmitter(LINK, sample_rate=1e6, queue_seconds=1)
    for _ in range(400):
        post(sender, "pdus", bytes_pdu(bytes(1000), **mode))
    post_done(sender)
    graph = gr.top_block()
    graph.connect(sender, blocks.null_sink(8))
    graph.run()
    assert sender.sent() + sender.refused() == 400
    assert sender.nitems_written(0) == pytest.approx(1e6, rel=0.05)
    assert sender.queued_seconds() == 0


@pytest.mark.parametrize(
    ("link", "options", "message"),
    [
        (LINK, {"queue_seconds": 1}, "sample_rate must be given"),
        (LINK, {"queue_seconds": 0, "sample_rate": 1e6}, "queue_seconds=0"),
        (LINK, {"queue_seconds": np.nan, "sample_rate": 1e6}, "queue_seconds"),
        (mimo.ImageLink(), {"queue_seconds": 1, "sample_rate": 1e6}, "does not apply"),
    ],
)
def test_a_bad_queue_is_refused(link, options, message):
    with pytest.raises(ValueError, match=message):
        mimo.transmitter(link, **options)


def test_the_stream_and_log_blocks_run_from_companion(tmp_path, rng):
    (tmp_path / "in").write_bytes(rng.bytes(6000))
    graph = {
        "link": ("mimo_ofdm_link", {"tx": 1, "rx": 1}),
        "source": ("blocks_file_source", {"file": "in", "type": "byte", "repeat": False}),
        "cutter": ("mimo_stream_to_packets", {}),
        "transmitter": ("mimo_transmitter", {}),
        "listener": ("mimo_receiver", {}),
        "log": ("mimo_channel_log", {}),
    }
    connections = ["source 0 cutter 0", "cutter pdus transmitter pdus", "transmitter 0 listener 0"]
    connections += ["listener csi log csi", "listener stats log stats"]
    run_flowgraph(write_flowgraph(tmp_path, graph, connections), tmp_path)
    assert np.load(tmp_path / "channel.npz")["ok"].tolist() == [True] * 4
