# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver behind a live source sheds effort. Any other keeps all of it."""

import time

import pytest
from gnuradio import blocks, gr, mimo

from scenarios.radio import payloads

LINK = mimo.OfdmLink()


def slow(grid):
    time.sleep(0.03)
    return mimo.estimators.least_squares(grid)


@pytest.mark.parametrize(
    ("throttled", "live", "sheds"),
    [(False, None, False), (True, None, True), (False, True, True), (True, False, False)],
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
