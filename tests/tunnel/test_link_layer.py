# SPDX-License-Identifier: GPL-3.0-or-later
import itertools
import random

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mimo
from gnuradio.mimo._messages import bytes_pdu, post
from gnuradio.mimo.links.modes import Mode, efficiency, in_mode
from gnuradio.mimo.tunnel.frames import WINDOW, Extras, LinkFrame, parse
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios.two_ends import (
    LINK,
    PACKET,
    RATE,
    RealAir,
    TwoEnds,
    best_fixed_goodput,
    clear_air,
    sweep,
)
from scenarios.virtual import wait_for


def lossy_air(loss):
    chance = random.Random(1)
    return lambda side, burst: None if chance.random() < loss else clear_air(side, burst)


def numbered(ends, size=100, sides=(0, 1)):
    """Offers the next numbered packet at each call."""
    numbers = itertools.count()

    def offer():
        packet = next(numbers).to_bytes(4, "big").ljust(size)
        for side in sides:
            ends.offer(side, packet)

    return offer


def numbers_at(ends, side):
    return [int.from_bytes(packet[:4], "big") for _, packet in ends.delivered[side]]


def assert_in_order_without_duplicates(ends):
    for side in (0, 1):
        assert all(a < b for a, b in itertools.pairwise(numbers_at(ends, side)))


def test_every_packet_arrives_once_and_in_order_although_a_fifth_of_the_frames_are_lost():
    ends = TwoEnds(lossy_air(0.2), retries=12).run(1)
    ends.run(4, numbered(ends)).run(1)
    assert numbers_at(ends, 0) == numbers_at(ends, 1) == list(range(2000))
    assert ends.ends[0].counts.retransmitted > 200


def test_a_frame_that_comes_again_delivers_nothing_again():
    bursts = []
    ends = TwoEnds(lambda side, burst: bursts.append((side, burst)) or clear_air(side, burst))
    ends.run(0.5).run(0.04, numbered(ends)).run(0.2)
    assert not any(
        ends.ends[1 - side].hear(burst.payload, None, ends.now) for side, burst in bursts
    )
    assert numbers_at(ends, 1) == list(range(20))


def test_small_packets_share_frames():
    ends = TwoEnds().run(0.5)
    frames = ends.ends[0].counts.frames
    for number in range(300):
        ends.offer(0, number.to_bytes(4, "big") * 10)
    ends.run(0.2)
    assert numbers_at(ends, 1) == list(range(300))
    assert ends.ends[0].counts.frames - frames < 12


@pytest.mark.parametrize("retries", [0, 3])
def test_a_packet_that_never_arrives_is_given_up_and_holds_up_no_others(retries):
    attempts = []

    def air(side, burst):
        if b"doomed" not in burst.payload:
            return clear_air(side, burst)
        attempts.append(burst)
        return None

    ends = TwoEnds(air, retries=retries).run(0.5)
    ends.offer(0, b"doomed")
    ends.run(0.01).offer(0, b"next")
    ends.run(1)
    assert len(attempts) == 1 + retries
    assert [packet for _, packet in ends.delivered[1]] == [b"next"]
    assert ends.ends[0].counts.abandoned == 1


@pytest.mark.parametrize("loss", [0, 0.02])
def test_a_ping_beside_a_flood_returns_within_300_ms(loss):
    ends = TwoEnds(lossy_air(loss)).run(0.5)
    sent = {}
    for number in range(40):
        sent[number] = ends.now
        ends.offer(0, bytes([number]))
        for _ in range(50):
            ends.run(0.002, ends.flood)
            while ends.delivered[1]:
                if len(packet := ends.delivered[1].pop()[1]) == 1:
                    ends.offer(1, packet)
    returned = {packet[0]: when for when, packet in ends.delivered[0]}
    assert all(returned[number] - sent[number] < 0.3 for number in range(37))
    assert ends.ends[0].counts.dropped > 1000


@pytest.mark.parametrize("silent", [{0}, {1}, {0, 1}])
def test_traffic_resumes_within_two_seconds_after_ten_without_air(silent):
    ends = TwoEnds().run(0.5)
    offer = numbered(ends, 1500)
    ends.run(0.5, offer)
    ends.air = lambda side, burst: None if side in silent else clear_air(side, burst)
    ends.run(10, offer)
    assert not any(end.is_up(ends.now) for end in ends.ends)
    ends.air = clear_air
    ends.run(1, offer).run(0.5)
    for side in (0, 1):  # all that was offered from half a second after the air came back
        assert numbers_at(ends, side)[-250:] == list(range(5500, 5750))
    assert_in_order_without_duplicates(ends)


@pytest.mark.parametrize("side", [0, 1])
def test_traffic_resumes_without_duplicates_when_an_end_restarts(side):
    ends = TwoEnds(lossy_air(0.1)).run(0.5)
    offer = numbered(ends)
    for _ in range(5):
        ends.run(0.3, offer).restart(side)
    ends.run(1, offer).run(1)
    assert numbers_at(ends, 0)[-250:] == numbers_at(ends, 1)[-250:] == list(range(1000, 1250))
    assert ends.ends[1 - side].counts.restarts == 5
    assert_in_order_without_duplicates(ends)


def test_the_numbers_of_frames_and_packets_wrap_round():
    ends = TwoEnds(lossy_air(0.1))
    for end in ends.ends:
        end.counts.frames = end.counts.sent = 2**32 - 100
    ends.run(0.5).run(1, numbered(ends)).run(1)
    assert numbers_at(ends, 0) == numbers_at(ends, 1) == list(range(500))


@pytest.mark.parametrize("advice", [Mode(2, "qpsk", "1/2"), Mode(2, "256qam", "5/6")])
def test_losses_correct_wrong_advice(advice):
    def air(side, burst):
        return (burst.payload, advice) if efficiency(burst.mode, 2) <= 6 else None

    ends = TwoEnds(air)
    ends.run(5, ends.flood)
    assert ends.ends[0].mode == Mode(2, "16qam", "3/4")


@pytest.mark.parametrize(
    "advice", [Mode(2, "qpsk", "3/4"), Mode(2, "64qam", "2/3"), Mode(2, "256qam", "5/6")]
)
@pytest.mark.parametrize("best", [Mode(1, "16qam", "3/4"), Mode(1, "256qam", "5/6")])
def test_losses_lead_to_fewer_streams_than_are_advised(advice, best):
    """An end of release 0.2.0 gives such advice beside a dead antenna."""

    def air(side, burst):
        arrives = burst.mode.streams == 1 and efficiency(burst.mode, 2) <= efficiency(best, 2)
        return (burst.payload, advice) if arrives else None

    _, *settled = sweep(air, [0] * 3, 3)
    size = len(PACKET) * int(efficiency(best, 2) * 0.65)
    assert np.mean(settled) > 0.85 * 8 * size * RATE / in_mode(LINK, best).burst_length(size)


def test_a_dead_transmit_antenna_leaves_98_percent_of_the_best_fixed_mode(figure):
    channel = {"tx_gains": (1, 0), "seed": 88}
    (goodput,) = sweep(RealAir(30, **channel), [30], 0.5)
    share = goodput / best_fixed_goodput(RealAir(30, **channel), 5)
    figure(f"tunnel with a dead antenna: {share:.0%} of the best fixed mode's goodput")
    assert share > 0.975


def test_a_fixed_mode_ignores_the_advice():
    modes = set()

    def air(side, burst):
        modes.update([burst.mode] * (PACKET in burst.payload))
        return clear_air(side, burst)

    ends = TwoEnds(air, adapt=False)
    ends.run(0.5, ends.flood)
    assert modes == {Mode.of(LINK)}


@pytest.mark.parametrize("snr_db", [5, 20])
def test_the_goodput_is_85_percent_of_the_best_fixed_mode_on_the_real_waveform(snr_db, figure):
    channel = {"profile": "vehicular-a", "sample_rate": RATE, "cfo": 0.01, "seed": 1}
    (goodput,) = sweep(RealAir(snr_db, **channel), [snr_db], 1)
    share = goodput / best_fixed_goodput(RealAir(snr_db, **channel), 10)
    figure(f"tunnel at {snr_db} dB: {share:.0%} of the best fixed mode's goodput")
    assert share > 0.85


def test_the_frame_is_laid_out_as_the_manual_says():
    frame = LinkFrame(1, 2, 3, 4, 5, 6, Mode(2, "16qam", "3/4"), [(7, b"hi")])
    stored = (
        "4d4c 01 1f 00000001 00000002 00000003 00000004 0000000000000005 00000006 0007 0002 6869"
    )
    assert frame.pack() == bytes.fromhex(stored)
    assert parse(bytes.fromhex(stored)) == frame


def test_bad_frames_and_packets_are_counted():
    end = mimo.tunnel.Endpoint(LINK, RATE)
    good = LinkFrame(1, 0, 0, 0, 0, 0, None, [(0, b"packet")]).pack()
    for bad in (b"", good[:10], good[:-1], good + b"x", b"ML\x03" + good[3:]):
        assert end.hear(bad, None, 0) == []
    end.hear(end.next_burst(0).payload, None, 0)
    for packet in (b"", bytes(mimo.tunnel.LARGEST_PACKET + 1)):
        end.offer(packet, 0)
    assert (end.counts.malformed, end.counts.echoes, end.counts.refused) == (5, 1, 2)
    assert "version 3" in end.complaint


WORDS = st.integers(0, 2**32 - 1)
PACKETS = st.lists(st.tuples(st.integers(0, WINDOW - 1), st.binary(min_size=1, max_size=9)))
ADVICE = st.none() | st.just(Mode(4, "qpsk"))
EXTRAS = st.builds(Extras, ADVICE, st.none() | st.integers(1, 64), WORDS, st.binary(max_size=9))
FRAMES = st.builds(LinkFrame, WORDS.filter(bool), *[WORDS] * 5, ADVICE, PACKETS, st.none() | EXTRAS)


@settings(max_examples=300)
@given(FRAMES, st.lists(st.tuples(st.integers(0, 99), st.binary(max_size=3)), max_size=3))
def test_the_parser_takes_exactly_what_it_would_pack(frame, edits):
    data = bytearray(frame.pack())
    assert parse(bytes(data)) == frame
    for place, others in edits:
        data[place : place + 1] = others
    try:
        parsed = parse(bytes(data))
    except ValueError:
        return
    assert parsed.pack() == data


def test_the_link_recovers_from_frames_with_random_damage():
    chance = random.Random(1)

    def air(side, burst):
        data = bytearray(burst.payload)
        for _ in range(chance.choice([0, 0, 1, 3])):
            data[chance.randrange(min(len(data), 40))] ^= 1 << chance.randrange(8)
        return bytes(data[: chance.choice([None] * 9 + [chance.randrange(50)])]), Mode(2, "16qam")

    ends = TwoEnds(air)
    ends.run(20, numbered(ends))
    assert ends.ends[0].counts.malformed > 100
    ends.air = clear_air
    ends.run(2)
    ends.delivered = [[], []]
    ends.run(0.2, numbered(ends)).run(0.5)
    assert numbers_at(ends, 0) == numbers_at(ends, 1) == list(range(100))


def test_the_block_sheds_a_flood_and_counts_messages_that_are_no_frames():
    graph, sender = gr.top_block(), mimo.transmitter(LINK)
    layer = mimo.tunnel.LinkLayer(LINK, RATE, lambda: sender, queue_seconds=10)
    graph.msg_connect(layer, "frames", sender, "pdus")
    for antenna in range(LINK.tx):
        graph.connect((sender, antenna), blocks.null_sink(gr.sizeof_gr_complex))
    for port, message in [("packets", bytes_pdu(PACKET))] * 3049 + [
        ("frames", pmt.intern("text")),
        ("frames", bytes_pdu(b"noise", best_streams=9, snr_db="none")),
    ]:
        post(layer, port, message)
    graph.start()
    wait_for(lambda: layer.empty_p(pmt.intern("packets")) and sender.sent())
    graph.stop()
    graph.wait()
    assert (layer.endpoint.counts.dropped, layer.endpoint.counts.malformed) == (1000, 2)


@pytest.mark.parametrize(
    ("link", "options", "message"),
    [
        (mimo.OfdmLink(), {}, "code='ldpc'"),
        (LINK, {"retries": -1}, "retries"),
        (LINK, {"queue_seconds": np.nan}, "queue_seconds"),
    ],
)
def test_a_bad_parameter_is_named(link, options, message):
    with pytest.raises(ValueError, match=message):
        mimo.tunnel.LinkLayer(link, RATE, lambda: None, **options)
