# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver reports is true, and asking for it changes nothing."""

from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mimo
from gnuradio.mimo.experiments.scoring import channel_error

from scenarios import db, power
from scenarios.faults import amplifier, bursts, silent
from scenarios.radio import (
    payloads_for,
    run_receiver,
    run_transmitter,
    vector_sinks,
    vector_sources,
)

ONE = mimo.OfdmLink(code="ldpc")
QAM64 = replace(ONE, streams=2, constellation="64qam", code_rate="3/4")
LINKS = {
    "format 1": mimo.OfdmLink(constellation="16qam"),
    "one stream": ONE,
    "two streams": QAM64,
    "wide": replace(QAM64, fft_size=512, cyclic_prefix=None, carriers=None, pad_after=None),
    "blind": mimo.BlindLink(2, 2),
    "image": mimo.ImageLink(2, 2),
}


@pytest.fixture(params=LINKS)
def link(request):
    return LINKS[request.param]


def outcome(frames):
    return [(each.stats(), each.payload, each.channel.tobytes()) for each in frames]


@pytest.mark.parametrize("snr_db", [7, 16, 30])
def test_no_reporting_option_changes_what_runs(link, snr_db):
    samples = bursts(link, snr_db, 3, 400)
    plain = outcome(mimo.receive(link, samples))
    assert len(plain) == 3
    assert outcome(mimo.receive(link, samples, keep_bits=True)) == plain
    graph = gr.top_block()
    block = mimo.receiver(link, keep_frames=True, every_update=True, damaged=True, threads=2)
    vector_sources(graph, samples.astype(np.complex64), block)
    graph.run()
    assert outcome(mimo.links.take_frames(block)) == plain


def test_the_default_link_learns_the_few_paths_that_there_are(rng, figure):
    """An estimate that is flat over the prefix has 17 unknowns for each pair, and HBKF has 2."""
    link, errors = mimo.OfdmLink(), {"default": [], "lmmse": []}
    burst = np.pad(mimo.transmit(link, payloads_for(link, rng, 60)), ((0, 0), (300, 300)))
    for seed in range(20):
        paths = mimo.channel.Profile([0, 5], [0, -3])
        channel = mimo.Channel(profile=paths, snr_db=15, signal_power=0.04, seed=seed)
        for name, found in errors.items():
            (frame,) = mimo.receive(link, mimo.emulate(channel, burst), estimator=name)
            found.append(channel_error(link, channel, frame, 300))
    ours, flat = (db(np.divide(*np.sum(found, axis=0))) for found in errors.values())
    figure(f"format 1, two paths, 15 dB: channel error {ours:.1f} dB, lmmse {flat:.1f} dB")
    assert ours < flat - 4
    assert ours < -35


@pytest.mark.parametrize("estimator", ["default", "ls", "lmmse"])
def test_every_update_is_published_with_any_estimator(link, estimator):
    samples = bursts(link, 30, 1, 8000)
    (frame,) = mimo.receive(link, samples, estimator=estimator)
    updates = run_receiver(link, samples, every_update=True, estimator=estimator)["csi"]
    times = [metadata["sample"] for metadata, _ in updates]
    assert len(set(times)) >= 2
    assert times == sorted(times)
    np.testing.assert_array_equal(updates[-1][1], frame.channel.ravel())


@pytest.mark.parametrize("snr_db", [0, 10, 20, 35])
@pytest.mark.parametrize("estimator", ["default", "ls"])
def test_the_snr_is_right_whether_or_not_the_frame_decodes(link, snr_db, estimator):
    frames = mimo.receive(link, bursts(link, snr_db, 6, 600), estimator=estimator, effort=0)
    assert np.median([frame.snr_db for frame in frames]) == pytest.approx(snr_db, abs=1)


@pytest.mark.parametrize("backoff_db", [5, 0, -6])
def test_snr_and_error_vector_count_an_amplifiers_distortion(link, rng, backoff_db):
    sent = mimo.transmit(link, payloads_for(link, rng, 6000)) / link.amplitude
    bent = amplifier(backoff_db)(sent)
    linear = np.vdot(sent, bent) / np.vdot(sent, sent) * sent  # Bussgang's
    expected = db(power(linear) / power(bent - linear))
    frames = mimo.receive(link, bursts(link, 45, 6, sender=amplifier(backoff_db)), effort=0)
    snr_db, evm_db = np.median([(frame.snr_db, frame.evm_db) for frame in frames], axis=0)
    if link.kind == "ofdm":  # whose guard bands take a fifth of the distortion from the symbols
        assert (snr_db, -evm_db) == pytest.approx((expected, expected + 0.9), abs=1.2)
    else:  # whose matched filter leaves out more of it, most of all with QPSK
        assert expected - 2.5 < snr_db < -evm_db < expected + 5
    if link == QAM64:
        assert all(frame.ok == (backoff_db == 5) for frame in frames)


@pytest.mark.parametrize("snr_db", [8, 30])
def test_the_error_vector_is_that_of_a_linear_filter(rng, snr_db):
    matrix = np.array([[1.2, 0.3j], [0.2, -0.6]])
    fixed = mimo.channel.Replay.fixed(matrix)
    channel = mimo.Channel(profile=fixed, snr_db=snr_db, signal_power=0.04, seed=1)
    sent = mimo.transmit(QAM64, payloads_for(QAM64, rng, *[1500] * 5))
    frames = mimo.receive(QAM64, mimo.emulate(channel, sent))
    gram = 10 ** (snr_db / 10) / 2 * 64 / 52 * matrix.conj().T @ matrix
    expected = db(np.mean(1 / (1 / np.diag(np.linalg.inv(np.eye(2) + gram)).real - 1)))
    assert {frame.ok for frame in frames} == {snr_db == 30}
    found = np.median([frame.evm_db for frame in frames])
    assert found == pytest.approx(expected, abs=1 if frames[0].ok else 1.5)


@pytest.mark.parametrize("snr_db", [12, 22, 30, 40])
@pytest.mark.parametrize(
    ("tx", "rx", "fault"),
    [
        (2, 2, silent(1)),
        (2, 4, silent(0)),
        (3, 3, silent(2)),
        (4, 2, silent(1)),
        (4, 4, silent(3)),
        (2, 2, lambda x: x * [[1], [0.05]]),
        (2, 2, amplifier(2)),
    ],
)
def test_the_advised_mode_arrives(tx, rx, fault, snr_db):
    link = replace(ONE, tx=tx, rx=rx)
    advice = [each.best_mode for each in mimo.receive(link, bursts(link, snr_db, sender=fault))]
    arrived = 0
    for mode in {tuple(each.items()) for each in advice}:
        advised = replace(link, **dict(mode))
        assert advised.burst_length(1500) < link.burst_length(1500)
        frames = mimo.receive(link, bursts(advised, snr_db, sender=fault))
        arrived += sum(frame.ok and advice[frame.sequence] == dict(mode) for frame in frames)
    assert arrived >= 9


def modes_sent(link, samples):
    return [frame.received_mode for frame in mimo.receive(link, samples) if frame.ok]


@pytest.mark.parametrize(
    ("own", "expected"),
    [(ONE, "1:qpsk:1/2"), (replace(ONE, tx=1, rx=1), "1:qpsk:1/2"), (mimo.OfdmLink(), None)],
)
def test_a_relay_keeps_its_own_mode(own, expected):
    graph, receiver, sender = gr.top_block(), mimo.receiver(QAM64), mimo.transmitter(own)
    vector_sources(graph, mimo.transmit(QAM64, [b"a", b"b"]), receiver)
    graph.msg_connect(receiver, "pdus", sender, "pdus")
    samples = vector_sinks(graph, sender, own.tx)
    graph.run()
    assert modes_sent(own, samples()) == [expected] * 2


def add(**entries):
    def edit(metadata):
        for key, value in entries.items():
            metadata = pmt.dict_add(metadata, pmt.intern(key), pmt.to_pmt(value))
        return metadata

    return edit


def through_python(**entries):
    return lambda metadata: pmt.to_pmt(pmt.to_python(metadata) | entries)


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (add(colour="red"), "1:qpsk:1/2"),
        (add(constellation="16qam"), "1:16qam:1/2"),
        (add(streams=2, code_rate="5/6"), "2:qpsk:5/6"),
        (through_python(), "1:qpsk:1/2"),
        (through_python(streams=2, constellation="16qam", code_rate="3/4"), "2:16qam:3/4"),
        (add(bytes=1, streams=2), "2:qpsk:1/2"),
        (lambda metadata: pmt.dict_delete(metadata, pmt.intern("received_mode")), "2:64qam:3/4"),
    ],
)
def test_a_program_between_the_two_still_sets_the_mode(edit, expected):
    graph, receiver, store = gr.top_block(), mimo.receiver(QAM64), blocks.message_debug()
    vector_sources(graph, mimo.transmit(QAM64, [b"a"]), receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    graph.run()
    heard = store.get_message(0)
    samples, _ = run_transmitter(ONE, [pmt.cons(edit(pmt.car(heard)), pmt.cdr(heard))])
    assert modes_sent(ONE, samples) == [expected]
