# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver behind a radio sheds effort. Any other keeps all of it."""

import time

import numpy as np
import pytest
from gnuradio import blocks, gr, mimo

from scenarios.radio import payloads
from scenarios.virtual import in_namespace, new_air, wait_for

LINK = mimo.OfdmLink()


def slow(grid):
    time.sleep(0.03)
    return mimo.estimators.least_squares(grid)


@pytest.mark.parametrize(
    ("throttled", "live", "sheds"),
    [(False, None, False), (True, None, False), (False, True, True), (True, False, False)],
)
def test_only_a_live_stream_sheds_effort(rng, throttled, live, sheds):
    sent = payloads(rng, 8, 100)
    graph, receiver = (
        gr.top_block(),
        mimo.receiver(LINK, estimator=slow, keep_frames=True, live=live),
    )
    for port, row in enumerate(mimo.transmit(LINK, sent)):
        pace = [blocks.throttle(gr.sizeof_gr_complex, 1e9)] * throttled
        graph.connect(blocks.vector_source_c(row), *pace, (receiver, port))
    graph.run()
    frames = mimo.links.take_frames(receiver)
    assert [frame.payload for frame in frames] == sent
    assert any(frame.effort is not None for frame in frames) == sheds
    assert receiver.is_live() == sheds


def test_a_block_is_no_radio_by_its_name():
    class Named(gr.sync_block):
        def __init__(self):
            super().__init__("usrp_source", None, [np.complex64] * 2)

        def work(self, _inputs, _outputs):
            return -1

    graph, source, receiver = gr.top_block(), Named(), mimo.receiver(LINK)
    for port in range(2):
        graph.connect((source, port), (receiver, port))
    graph.run()
    assert not receiver.is_live()


@pytest.mark.parametrize("driver", ["uhd", "soapy"])
@in_namespace
def test_a_radio_on_any_path_makes_the_stream_live(driver):
    radio = mimo.radio.Radio(driver=driver, device=new_air(driver), frequency=1e9, rate=1e5)
    graph, source, adder = gr.top_block(), mimo.radio.Source(radio, 2), blocks.add_cc()
    receivers = mimo.receiver(LINK), mimo.receiver(LINK, live=False)
    graph.connect(blocks.null_source(gr.sizeof_gr_complex), adder)
    graph.connect((source, 0), (adder, 1))
    for receiver in receivers:
        graph.connect(adder, (receiver, 0))
        graph.connect((source, 1), (receiver, 1))
    graph.start()
    wait_for(lambda: all(receiver.samples() for receiver in receivers))
    graph.stop()
    graph.wait()
    assert [receiver.is_live() for receiver in receivers] == [True, False]
