# SPDX-License-Identifier: GPL-3.0-or-later
"""The streams and tags that pass between a link and a radio."""

import itertools
import math
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mimo

from scenarios.radio import delivered, payloads_for, pdu

LINKS = [mimo.OfdmLink(), mimo.BlindLink(), mimo.ImageLink()]
LINK = mimo.OfdmLink(1)
DONE = pmt.cons(pmt.intern("done"), pmt.from_long(1))


def time_tuple(seconds, fraction):
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


def timed_pdu(when):
    metadata = pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), when)
    return pmt.cons(metadata, pmt.cdr(pdu(b"one")))


def send(messages, **options):
    graph, source, sink = gr.top_block(), mimo.transmitter(LINK, **options), blocks.vector_sink_c()
    for message in messages:
        source._post(pmt.intern("pdus"), message)
    source._post(pmt.intern("system"), DONE)
    graph.connect(source, sink)
    graph.run()
    return source, sink


def tags_of(sink, key):
    return {tag.offset: pmt.to_python(tag.value) for tag in sink.tags() if str(tag.key) == key}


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


def test_a_continuous_stream_opens_with_its_lead():
    _, sink = send([pdu(b"one")], mode="continuous", sample_rate=1e6, lead=0.02)
    burst = mimo.transmit(LINK, [b"one"])[0]
    np.testing.assert_array_equal(sink.data(), np.pad(burst, (20000, 0)))


def test_timed_bursts_are_tagged_and_do_not_overlap():
    _, sink = send([pdu(b"one")] * 3, mode="timed", sample_rate=1e6, clock=lambda: 100.0)
    length = LINK.burst_length(3)
    starts = [0, length, 2 * length]
    assert list(tags_of(sink, "tx_sob")) == list(tags_of(sink, "tx_time")) == starts
    assert list(tags_of(sink, "tx_eob")) == [start + length - 1 for start in starts]
    times = [sum(stamp) for stamp in tags_of(sink, "tx_time").values()]
    assert times[0] == pytest.approx(100.05, abs=1e-9)
    assert all(0 < b - a - length / 1e6 < 1e-3 for a, b in itertools.pairwise(times))


def test_a_pdu_sets_the_time_of_its_burst_and_the_next_follows_it():
    stamps = [
        time_tuple(2_000_000_000, 0.123456789),
        pmt.cons(pmt.from_long(2_000_000_001), pmt.from_double(0.5)),
        pmt.from_double(2_000_000_002.25),
        pmt.from_long(2_000_000_003),
    ]
    messages = [*map(timed_pdu, stamps), pdu(b"one")]
    _, sink = send(messages, mode="timed", sample_rate=1e6, clock=lambda: 5.0)
    *given, (seconds, fraction) = tags_of(sink, "tx_time").values()
    assert given == list(
        zip(range(2_000_000_000, 2_000_000_004), (0.123456789, 0.5, 0.25, 0), strict=True)
    )
    assert seconds == 2_000_000_003
    assert 0 < fraction - LINK.burst_length(3) / 1e6 < 1e-3


def test_a_bad_tx_time_is_refused_only_where_it_matters():
    stamps = [
        pmt.intern("soon"),
        pmt.from_double(math.nan),
        pmt.from_long(-1),
        time_tuple(2**63, 0),
    ]
    assert send(map(timed_pdu, stamps), mode="timed", sample_rate=1e6)[0].refused() == 4
    assert send(map(timed_pdu, stamps))[0].sent() == 4


def test_with_a_running_clock_the_block_ends_only_after_its_last_burst():
    when = time.time() + 0.5
    send([timed_pdu(pmt.from_double(when))], mode="timed", sample_rate=1e6, clock=time.time)
    assert time.time() > when + LINK.burst_length(3) / 1e6


def test_without_a_radio_the_clock_of_a_flowgraph_is_the_computers():
    before, graph = time.time(), gr.top_block()
    _, sink = send([pdu(b"one")], mode="timed", sample_rate=1e6, clock=mimo.radio.clock_of(graph))
    assert before < sum(tags_of(sink, "tx_time")[0]) < time.time() + 0.051


@pytest.mark.parametrize("link", LINKS, ids=str)
def test_time_stamps_date_frames_and_tell_an_overflow_from_a_retune(link, rng):
    sent = payloads_for(link, rng, *[2000] * 4)
    samples = mimo.transmit(link, sent)
    length = samples.shape[1] // 4
    retune, overflow, lost = length // 2, 3 * length // 2, length // 3
    tags = [
        gr.python_to_tag({"offset": at, "key": pmt.intern(key), "value": value, "srcid": pmt.PMT_F})
        for at, sample in ((0, 0), (retune, retune), (overflow, overflow + lost))
        for key, value in (
            ("rx_time", time_tuple(1_700_000_000, sample / 1e6)),
            ("rx_rate", pmt.from_double(1e6)),
            ("rx_freq", pmt.from_double(1e9)),
        )
    ]
    graph, listener = gr.top_block(), mimo.receiver(link, keep_frames=True)
    for port, row in enumerate(np.delete(samples, np.s_[overflow : overflow + lost], axis=1)):
        graph.connect(blocks.vector_source_c(row, False, 1, tags), (listener, port))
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
