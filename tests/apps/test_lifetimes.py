# SPDX-License-Identifier: GPL-3.0-or-later
"""A block that is written in Python lives while it is connected, and no longer."""

import gc
import importlib
import pkgutil
import sys
import weakref

import pytest
from gnuradio import gr, mimo
from gnuradio.mimo._block import KeptAlive

from scenarios.companion import run

PROGRAM = """
import gc, sys
from gnuradio import blocks, gr, mimo

def wire(graph, link):
    receiver = mimo.receiver(link)
    for port, row in enumerate(mimo.transmit(link, [b"hello"])):
        graph.connect(blocks.vector_source_c(row), (receiver, port))
    log = mimo.channel.ChannelLogSink("log.npz", link, 1e6)
    for port in ("csi", "stats"):
        graph.msg_connect((receiver, port), (log, port))
    recorder = mimo.recording.RecordingSink(mimo.recording.RecordingWriter("copy", 1, 1e6), 1)
    handle = recorder.to_basic_block()
    del recorder
    gc.collect()
    graph.connect(blocks.vector_source_c([1] * 100), handle)

def nested(depth):
    nothing = gr.io_signature(0, 0, 0)
    inner = gr.hier_block2("inner", nothing, nothing)
    inner.connect(nested(depth - 1)) if depth > 1 else wire(inner, mimo.OfdmLink())
    return inner

def outer_first(graph):
    nothing = gr.io_signature(0, 0, 0)
    inner = gr.hier_block2("inner", nothing, nothing)
    graph.connect(inner)
    inner.connect(nested(1))

graph = gr.top_block()
exec(sys.argv[1])
gc.collect()
graph.run()
"""


@pytest.mark.parametrize(
    "wiring", ["wire(graph, mimo.OfdmLink())", "graph.connect(nested(2))", "outer_first(graph)"]
)
def test_a_flowgraph_that_keeps_no_name_for_its_blocks_runs(tmp_path, wiring):
    result = run([sys.executable, "-c", PROGRAM, wiring], tmp_path)
    assert result.returncode == 0, result.stderr
    assert len(mimo.channel.read_log(tmp_path / "log.npz")["csi"]) == 1
    assert mimo.recording.open_recording(tmp_path / "copy").length == 100


def test_every_block_that_is_written_in_python_is_kept():
    found = set()
    for module in pkgutil.walk_packages(mimo.__path__, "gnuradio.mimo."):
        if not module.name.endswith("__main__"):
            found |= {
                value
                for value in vars(importlib.import_module(module.name)).values()
                if isinstance(value, type) and issubclass(value, gr.gateway.gateway_block)
            }
    assert len(found) > 12
    assert [each.__name__ for each in found if not issubclass(each, KeptAlive)] == [
        "_FaultCounter"  # which is never freed
    ]


def test_a_flowgraph_that_its_own_block_refers_to_is_still_freed(tmp_path):
    (tmp_path / "in").write_bytes(b"hello")

    def build():
        graph = gr.top_block()
        graph.sender = mimo.transmitter(mimo.OfdmLink())
        source = mimo.transfer.FileSource(tmp_path / "in", transmitter=lambda: graph.sender)
        graph.msg_connect(source, "pdus", graph.sender, "pdus")
        return weakref.ref(graph)

    graph = build()
    gc.collect()
    assert graph() is None


def test_a_block_that_is_disconnected_is_freed(tmp_path):
    graph, receiver = gr.top_block(), mimo.receiver(mimo.OfdmLink())
    sink = mimo.transfer.FileSink(tmp_path / "out")
    graph.msg_connect(receiver, "pdus", sink, "pdus")
    graph.msg_disconnect(receiver, "pdus", sink, "pdus")
    graph.disconnect_all()
    sink = weakref.ref(sink)
    gc.collect()
    assert sink() is None
