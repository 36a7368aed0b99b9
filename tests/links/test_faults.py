# SPDX-License-Identifier: GPL-3.0-or-later
"""What every link must survive."""

import dataclasses
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mimo

from scenarios import gaussian, power
from scenarios.radio import (
    delivered,
    message_store,
    noise_for,
    payloads_for,
    pdu,
    run_receiver,
    run_transmitter,
)

LINKS = {
    "ofdm": mimo.OfdmLink(),
    "multiplexed": mimo.OfdmLink(code="ldpc", streams=2, constellation="16qam"),
    "blind": mimo.BlindLink(),
    "image": mimo.ImageLink(),
}


@pytest.fixture(params=LINKS)
def link(request):
    return LINKS[request.param]


def over_the_air(link, sent, **changes):
    """Through a well-conditioned flat channel of unit gain."""
    matrix = np.exp(2j * np.pi * np.outer(range(link.rx), range(link.tx)) / link.rx + 0.4j)
    settings = {"profile": mimo.channel.Replay.fixed(matrix), "cfo": 0.013, "snr_db": 25, "seed": 1}
    return mimo.emulate(mimo.Channel(tx=link.tx, rx=link.rx, **settings | changes), sent)


def length_of(link, payload):
    return mimo.transmit(link, [payload]).shape[1]


@pytest.fixture
def sent(link, rng):
    return payloads_for(link, rng, *[200] * 5)


@pytest.fixture
def received(link, sent):
    return over_the_air(link, mimo.transmit(link, sent))


def test_any_chunking_gives_the_same_frames(link, received):
    cut = np.delete(received, slice(3000, 3500), axis=1)
    results = [run_receiver(link, cut, most_items)["stats"] for most_items in (None, 1, 63, 1000)]
    assert sum(frame["ok"] for frame in results[0]) >= 3
    assert all(result == results[0] for result in results)


def test_back_to_back_frames_with_no_gap_all_arrive(link, rng):
    tight = dataclasses.replace(link, pad_after=0)
    sent = payloads_for(link, rng, 1, 1, 300, 2, 1, 77, 1)
    assert delivered(mimo.receive(tight, over_the_air(tight, mimo.transmit(tight, sent)))) == sent


def test_a_weak_frame_right_after_a_strong_one_arrives(link, sent):
    tight = dataclasses.replace(link, pad_after=0)
    bursts = np.split(over_the_air(tight, mimo.transmit(tight, sent)), 5, axis=1)
    stream = np.hstack(
        [gain * burst for gain, burst in zip([1, 0.03, 1, 1, 0.03], bursts, strict=True)]
    )
    assert delivered(mimo.receive(tight, stream)) == sent


def test_one_pdu_alone_comes_out_while_the_flowgraph_runs(link, rng):
    sent = payloads_for(link, rng, 1)
    graph, source, sink = gr.top_block(), mimo.transmitter(link), mimo.receiver(link)
    emulator = mimo.channel_emulator(mimo.Channel(tx=link.tx, rx=link.rx, sro_ppm=20, seed=1))
    for port in range(link.tx):
        graph.connect((source, port), (emulator, port))
    for port in range(link.rx):
        graph.connect((emulator, port), (sink, port))
    messages = message_store(graph, sink, "pdus")
    graph.start()
    source._post(pmt.intern("pdus"), pdu(sent[0]))
    deadline = time.monotonic() + 30
    while not messages() and time.monotonic() < deadline:
        time.sleep(0.01)
    arrived = [bytes(values) for _, values in messages()]
    graph.stop()
    graph.wait()
    assert arrived == sent


@pytest.mark.parametrize("sro_ppm", [-20, 20])
def test_the_largest_payload_survives_a_clock_offset(link, rng, sro_ppm):
    sent = payloads_for(link, rng, mimo.MAX_PAYLOAD_BYTES)
    (frame,) = mimo.receive(link, over_the_air(link, mimo.transmit(link, sent), sro_ppm=sro_ppm))
    assert delivered([frame]) == sent
    assert frame.sro_ppm == pytest.approx(sro_ppm, abs=1)


def test_bad_messages_are_refused_and_the_next_passes(link, sent):
    largest = 16 << 20 if isinstance(link, mimo.ImageLink) else 65536
    floats = pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [1.0]))
    samples, block = run_transmitter(
        link,
        [
            pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(largest + 1, 0)),
            pdu(b""),
            pmt.intern("hello"),
            floats,
            pdu(sent[0]),
        ],
    )
    assert block.refused() == 4
    assert delivered(mimo.receive(link, over_the_air(link, samples))) == sent[:1]


def test_a_thousand_queued_pdus_are_all_sent(link, rng):
    sent = payloads_for(link, rng, *[2] * 1000)
    samples, _ = run_transmitter(link, map(pdu, sent))
    frames = mimo.receive(link, over_the_air(link, samples))
    assert delivered(frames) == sent
    assert [frame.sequence for frame in frames] == list(range(1000))


def test_a_full_queue_refuses_the_newest(link, sent):
    samples, block = run_transmitter(link, map(pdu, sent), queue_bytes=3 * len(sent[0]))
    assert block.refused() == 2
    assert delivered(mimo.receive(link, over_the_air(link, samples))) == sent[:3]


def test_peaks_stay_under_the_limit_whatever_the_payload(link, sent):
    samples = mimo.transmit(link, [sent[0] + bytes(20000), sent[0] + b"\xff" * 20000])
    assert np.abs(samples).max() < 0.8
    assert power(samples) == pytest.approx(link.amplitude**2, rel=0.05)


def test_what_is_no_frame_gives_none(link, rng):
    instants = np.arange(400_000)
    noise, tone = (
        gaussian(rng, link.rx, len(instants)),
        np.exp(0.31j * instants) * np.ones((link.rx, 1)),
    )
    narrow = np.fft.ifft(
        np.fft.fft(noise[:1]) * (np.abs(np.fft.fftfreq(len(instants))) < 0.01)
    ).repeat(link.rx, 0)
    for samples in (
        0 * noise,
        noise,
        0 * noise + 0.3,
        tone,
        tone * (instants % 1777 < 700) + 0.01 * noise,
        narrow,
        noise[:, :0],
        noise[:, :1],
    ):
        assert mimo.receive(link, samples) == []


@pytest.mark.parametrize("dc", [0.1, 10j])
def test_frames_decode_on_top_of_dc(link, sent, received, dc):
    assert delivered(mimo.receive(link, received + dc)) == sent


IMPAIRMENTS = {
    "dc": {"dc_db": -10},
    "iq": {"iq_gain_db": 0.5, "iq_phase_deg": 3},
    "phase noise": {"phase_noise": 2e-3},
    "clipping": {"clip_db": 7},
}


@pytest.mark.parametrize("name", [*IMPAIRMENTS, "gains", "all"])
def test_frames_survive_a_real_radios_impairments(link, rng, name):
    chosen = IMPAIRMENTS | {"gains": {"rx_gains_db": [0, -12] * (link.rx // 2)}}
    faults = {
        key: value
        for each in chosen
        if name in (each, "all")
        for key, value in chosen[each].items()
    }
    sent = payloads_for(link, rng, *[1500] * 10)
    assert (
        delivered(mimo.receive(link, over_the_air(link, mimo.transmit(link, sent), **faults)))
        == sent
    )


def test_several_threads_give_the_same_frames_in_the_same_order(link, rng):
    sent = payloads_for(link, rng, *[200, 3000, 1] * 10, 60000, 5)
    received = np.delete(over_the_air(link, mimo.transmit(link, sent)), slice(5000, 5500), axis=1)
    one, several = (
        run_receiver(link, received, threads=count, every_update=True) for count in (1, 3)
    )
    assert one["stats"] == several["stats"]
    assert [metadata for metadata, _ in one["csi"]] == [metadata for metadata, _ in several["csi"]]


def test_the_last_of_a_long_run_is_as_good_as_the_first(link, rng):
    sent = payloads_for(link, rng, *[50] * 400)
    frames = mimo.receive(link, over_the_air(link, mimo.transmit(link, sent), sro_ppm=20))
    assert delivered(frames) == sent
    first, last = (
        np.mean([frame.snr_db for frame in part]) for part in (frames[:100], frames[-100:])
    )
    assert last == pytest.approx(first, abs=0.3)


def test_a_false_start_hides_no_frame(link, sent, received):
    burst = received[:, : length_of(link, sent[0])]
    for length in (150, 200, 320, 400, min(1000, burst.shape[1] // 2)):
        assert delivered(mimo.receive(link, np.hstack([burst[:, :length], received]))) == sent


def test_no_wrong_payload_is_marked_good(link, rng):
    sent = payloads_for(link, rng, *[30] * 40)
    samples = mimo.transmit(link, sent)
    frames = [
        frame
        for snr_db in range(-8, 13, 1)
        for frame in mimo.receive(link, over_the_air(link, samples, snr_db=snr_db))
    ]
    assert sum(not frame.ok for frame in frames) > 15
    assert set(delivered(frames)) == set(sent)


def test_after_samples_are_cut_the_next_whole_frame_decodes(link, rng):
    sent = payloads_for(link, rng, 20000, 5, 7)
    received = over_the_air(link, mimo.transmit(link, sent))
    frames = mimo.receive(
        link, np.delete(received, slice(3000, length_of(link, sent[0]) - 777), axis=1)
    )
    assert [frame.status for frame in frames] == ["cut", "ok", "ok"]
    assert delivered(frames) == sent[1:]


def test_a_frame_that_the_input_ends_within_is_reported(link, sent, received):
    frames = mimo.receive(link, received[:, : -length_of(link, sent[0]) // 3])
    assert [frame.ok for frame in frames] == [True] * 4 + [False]


def test_a_transmitter_may_restart(link, sent, received):
    assert delivered(mimo.receive(link, np.hstack([received, received]))) == sent + sent


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30, 1e12])
def test_bad_samples_cost_at_most_the_frames_that_they_touch(link, sent, received, bad):
    length = length_of(link, sent[0])
    received[0, length + 50] = received[:, 3 * length + length // 2 :][:, :100] = bad
    frames = mimo.receive(link, received)
    assert {sent[0], sent[2], sent[4]} <= set(delivered(frames)) <= set(sent)
    assert all(
        np.isfinite([frame.snr_db, frame.cfo]).all() and np.isfinite(frame.channel).all()
        for frame in frames
    )


def test_a_failed_frame_says_why(link, rng):
    (payload_sent,) = payloads_for(link, rng, 2000)
    sent = mimo.transmit(link, [payload_sent])
    received = over_the_air(link, sent, snr_db=20)
    rest = received[:, sent.shape[1] // 4 :]
    rest[:] = np.sqrt(noise_for(sent, 0)) * gaussian(rng, *rest.shape)
    (failed,) = run_receiver(link, received)["stats"]
    assert (failed["ok"], failed["status"], failed["clipping"]) == (False, "bad_checksum", 0)
    assert failed["cfo"] == pytest.approx(0.013, abs=1e-3)
    assert run_receiver(link, received)["pdus"] == []
    ((metadata, payload),) = run_receiver(link, received, damaged=True)["pdus"]
    assert (metadata, len(payload)) == (failed, len(payload_sent))

    parts = over_the_air(link, sent).view(np.float32)
    limit = np.quantile(np.abs(parts), 0.7)
    assert mimo.receive(link, parts.clip(-limit, limit).view(np.complex64))[
        0
    ].clipping == pytest.approx(0.3, abs=0.05)


@pytest.mark.parametrize("snr_db", [15, 30])
def test_a_frame_reports_its_start_snr_and_offset(link, sent, snr_db):
    samples = np.pad(mimo.transmit(link, sent), ((0, 0), (1234, 0)))
    frames = mimo.receive(link, over_the_air(link, samples, snr_db=snr_db, cfo=-0.05))
    assert [frame.start for frame in frames] == [
        1234 + index * length_of(link, sent[0]) for index in range(5)
    ]
    assert np.mean([frame.snr_db for frame in frames]) == pytest.approx(snr_db, abs=0.7)
    assert [frame.cfo for frame in frames] == pytest.approx([-0.05] * 5, abs=2e-5)


def test_errors_never_rise_with_snr(link, rng):
    samples = mimo.transmit(link, payloads_for(link, rng, *[100] * 20))
    counts = [
        len(delivered(mimo.receive(link, over_the_air(link, samples, snr_db=snr_db))))
        for snr_db in (0, 10, 20, 30, 40, 60, None)
    ]
    assert counts == sorted(counts)
    assert counts[-1] == 20


@pytest.mark.parametrize("scale", [1e-6, 1e3])
def test_the_scale_of_the_input_does_not_matter(link, received, scale):
    plain, scaled = mimo.receive(link, received), mimo.receive(link, scale * received)
    assert [(frame.start, frame.payload, True) for frame in plain] == [
        (frame.start, frame.payload, frame.ok) for frame in scaled
    ]
    np.testing.assert_allclose(scaled[0].channel / scale, plain[0].channel, atol=1e-3)


def test_the_ports_carry_what_the_frames_hold(link, sent, received):
    frames, ports = mimo.receive(link, received), run_receiver(link, received)
    assert [bytes(values) for _, values in ports["pdus"]] == sent
    for frame, stats, (metadata, values) in zip(frames, ports["stats"], ports["csi"], strict=True):
        assert stats == frame.stats()
        assert (metadata["start"], metadata["sample"]) == (frame.start, frame.channel_sample)
        np.testing.assert_array_equal(values.reshape(metadata["shape"]), frame.channel)


def test_wrong_arguments_are_named(link, sent):
    for call, name in [
        (lambda: mimo.transmit(link, b"bare"), "payloads"),
        (lambda: mimo.transmit(link, [sent[0], b""]), r"payloads\[1\]"),
        (lambda: mimo.transmit(link, [bytes(2**24 + 1)]), "65536|too large"),
        (lambda: mimo.transmit(link, ["text"]), "bytes"),
        (lambda: mimo.receive(link, np.zeros((100, link.rx))), "samples"),
        (lambda: mimo.receiver("ofdm"), "link"),
    ]:
        with pytest.raises(ValueError, match=name):
            call()
    assert mimo.transmit(link, []).shape == (link.tx, 0)


def test_a_stream_that_ends_on_one_antenna_ends_the_receiver(link, sent, received):
    graph, block = gr.top_block(), mimo.receiver(link, keep_frames=True)
    for port, row in enumerate(received):
        graph.connect(blocks.vector_source_c(np.pad(row, (0, 50000 * port))), (block, port))
    graph.run()
    assert delivered(mimo.links.take_frames(block)) == sent


@pytest.mark.parametrize("level", [1e-21, 1e-23, 1e-30])
def test_noise_whose_power_underflows_gives_no_frames(rng, level):
    noise = level * (rng.standard_normal((2, 20_000)) + 1j * rng.standard_normal((2, 20_000)))
    assert mimo.receive(mimo.OfdmLink(), noise) == []
