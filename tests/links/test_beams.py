# SPDX-License-Identifier: GPL-3.0-or-later
"""Precoders, and the loop from a receiver's "csi" back to the transmitter."""

from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import gr, mimo
from gnuradio.mimo._messages import post, post_done
from gnuradio.mimo.experiments import beams

from scenarios import db, gaussian, power
from scenarios.multiplexed import heard, link_of
from scenarios.radio import delivered, payloads, pdu, vector_sinks
from scenarios.virtual import wait_for

LINK = link_of(2, tx=4, rx=2)
STILL = mimo.Channel(tx=4, rx=2, profile="vehicular-a", doppler=0, seed=2)
RESPONSE = mimo.channel.TrueChannel(STILL).response(0, 64)


def exchange(link, channel, payload, precoder=None):
    burst = np.pad(mimo.transmit(link, [payload], precoder=precoder), ((0, 0), (100, 50)))
    return mimo.receive(
        replace(link, streams=1, constellation="qpsk"), mimo.emulate(channel, burst)
    )


@pytest.mark.parametrize(
    ("tx", "rx", "mode", "snr_db", "least"),
    [
        (2, 1, (1, "16qam", "1/2"), 7, 191),
        (4, 1, (1, "16qam", "1/2"), 3.5, 197),
        (4, 2, (2, "16qam", "1/2"), 6.5, 197),
        (4, 2, (2, "64qam", "3/4"), 16, 196),
    ],
    ids=str,
)
def test_beams_from_a_short_frame_deliver_on_vehicular_a(rng, figure, tx, rx, mode, snr_db, least):
    link, good = link_of(*mode, tx=tx, rx=rx), 0
    for seed, payload in enumerate(payloads(rng, 200, 1500)):
        offsets = {"cfo": rng.uniform(-0.05, 0.05), "sro_ppm": rng.uniform(-20, 20)}
        channel = replace(
            STILL, tx=tx, rx=rx, snr_db=snr_db, signal_power=link.amplitude**2, seed=seed, **offsets
        )
        for report in exchange(link, channel, rng.bytes(200))[:1]:
            precoder = mimo.beamformer(link, report.channel) if report.has_header else None
            good += delivered(exchange(link, channel, payload, precoder)) == [payload]
    figure(f"beams {tx}×{rx} {mode}, {snr_db} dB: {good} of 200")
    assert good >= least


def test_the_gain_decays_with_the_age_of_the_feedback(figure):
    fresh, stale = (
        np.mean(
            [
                list(beams.trial({"age": age}, np.random.default_rng(seed)).values())
                for seed in range(trials)
            ],
            axis=0,
        )
        for age, trials in ((0, 10), (0.4, 2))
    )
    figure(f"fresh beams save {fresh.round(2)} dB on 4×1, 4×2 and 2×1")
    assert all(fresh >= [4.6, 4.6, 2.4])
    assert stale.mean() < 0


def test_the_beams_are_orthonormal_and_gather_what_singular_vectors_do():
    precoder, channel = mimo.beamformer(LINK, RESPONSE)[LINK.bins], RESPONSE[LINK.bins]
    gram = precoder.conj().swapaxes(1, 2) @ precoder
    np.testing.assert_allclose(gram, np.broadcast_to(np.eye(2), gram.shape), atol=1e-4)
    best = np.sum(np.linalg.svd(channel, compute_uv=False) ** 2)
    assert np.linalg.norm(channel @ precoder) ** 2 == pytest.approx(best, rel=1e-3)


PRECODERS = {
    "singular vectors": np.linalg.svd(RESPONSE)[2][:, :2].conj().swapaxes(1, 2),
    "zero forcing": np.linalg.pinv(RESPONSE + 1e-6),
    "two antennas": 1e6 * np.eye(4, 2) * np.ones((64, 1, 1)),
    "random": gaussian(np.random.default_rng(1), 64, 4, 2),
}


@pytest.mark.parametrize("interval", [None, 12])
@pytest.mark.parametrize("name", PRECODERS)
def test_any_precoder_arrives_with_the_usual_power_and_peaks(rng, name, interval):
    link, sent = replace(LINK, training_interval=interval), payloads(rng, 3, 1500)
    samples = mimo.transmit(link, sent, precoder=PRECODERS[name])
    assert np.abs(samples).max() <= 0.7901
    assert db(power(samples) / power(mimo.transmit(link, sent))) == pytest.approx(0, abs=0.15)
    frames = mimo.receive(mimo.OfdmLink(4, 2), heard(link, samples, doppler=0))
    assert delivered(frames) == sent
    assert all(frame.precoded and frame.channel.shape == (64, 2, 4) for frame in frames)


@pytest.mark.parametrize(
    ("link", "precoder", "words"),
    [
        (LINK, np.ones((64, 4, 1)), "precoder"),
        (LINK, np.zeros((64, 4, 2)), "zero"),
        (LINK, np.full((64, 4, 2), np.nan), "NaN"),
        (mimo.OfdmLink(), np.ones((64, 2, 1)), "code='ldpc'"),
        (mimo.BlindLink(), np.ones((1, 4, 4)), "OfdmLink"),
    ],
)
def test_a_bad_precoder_is_named(link, precoder, words):
    with pytest.raises(ValueError, match=words):
        mimo.transmit(link, [b"x"], precoder=precoder)


def vector(values):
    return pmt.cons(pmt.PMT_NIL, pmt.init_c32vector(values.size, values.ravel().tolist()))


def steered_after(steps, frames):
    """Which frames have beams, if so many are sent after each step, a message or a call."""
    graph, block = gr.top_block(), mimo.transmitter(LINK)
    samples = vector_sinks(graph, block, 4)
    graph.start()
    for number, step in enumerate(steps, 1):
        if callable(step):
            step(block)
        else:
            post(block, *step)
            wait_for(lambda port=step[0]: block.empty_p(pmt.intern(port)))
        for _ in range(frames):
            post(block, "pdus", pdu(bytes(1500)))
        wait_for(lambda wanted=number * frames: block.sent() == wanted)
    post_done(block)
    graph.wait()
    received = mimo.receive(LINK, heard(LINK, samples(), doppler=0))
    assert len(delivered(received)) == len(steps) * frames
    return [bool(frame.precoded) for frame in received]


def test_a_precoder_comes_by_message_or_setter_and_can_be_switched_off():
    precoder = mimo.beamformer(LINK, RESPONSE)
    steps = [
        ("precoder", pmt.intern("junk")),
        ("precoder", vector(precoder)),
        lambda block: block.set_beamforming(False),
        lambda block: block.set_beamforming(True),
        ("precoder", pmt.PMT_NIL),
        lambda block: block.set_precoder(precoder),
    ]
    assert steered_after(steps, 1) == [False, True, False, True, False, True]


def test_feedback_that_is_not_finite_or_has_stopped_opens_the_loop():
    steps = [
        ("csi", vector(each)) for each in (RESPONSE, np.nan * RESPONSE, RESPONSE[:5], RESPONSE)
    ]
    assert steered_after(steps, 1) == [True, False, False, True]
    steered = steered_after(steps[:1], 10)
    assert steered[0]
    assert not steered[-1]


@pytest.mark.parametrize(("doppler", "beams_serve"), [(0, True), (5e-5, False)])
def test_one_wire_closes_the_loop_while_the_channel_is_slow_enough(rng, doppler, beams_serve):
    channel = replace(STILL, doppler=doppler, snr_db=7, signal_power=LINK.amplitude**2, cfo=0.01)
    graph, air = gr.top_block(), mimo.channel_emulator(channel)
    sender, listener = mimo.transmitter(LINK), mimo.receiver(LINK, keep_frames=True)
    for antenna in range(4):
        graph.connect((sender, antenna), (air, antenna))
    for antenna in range(2):
        graph.connect((air, antenna), (listener, antenna))
    graph.msg_connect(listener, "csi", sender, "csi")
    for payload in payloads(rng, 100, 1500):
        post(sender, "pdus", pdu(payload))
    post_done(sender)
    graph.run()
    frames = mimo.links.take_frames(listener)[-70:]
    steered = [frame for frame in frames if frame.precoded]
    assert len(delivered(steered)) >= 65 if beams_serve else len(steered) <= 7
