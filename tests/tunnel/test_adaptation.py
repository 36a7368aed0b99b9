# SPDX-License-Identifier: GPL-3.0-or-later
"""Training and beams in the tunnel."""

import numpy as np
import pytest
from gnuradio import mimo
from gnuradio.mimo.links.modes import Mode
from gnuradio.mimo.tunnel.feedback import pack_channel, unpack_channel
from gnuradio.mimo.tunnel.frames import Extras, LinkFrame, parse

from scenarios.two_ends import RATE, RealAir, TwoEnds, sweep

WIDE = mimo.OfdmLink(4, 2, code="ldpc")
ECHOES = {"profile": "vehicular-a", "sample_rate": RATE, "cfo": 0.01, "seed": 1}


def test_beams_carry_half_as_much_again_with_4_by_2_antennas_at_10_db(figure):
    plain, steered = (
        sweep(RealAir(10, link=WIDE, readings=readings, **ECHOES), [10, 10], 0.4)[1]
        for readings in (False, True)
    )
    figure(f"tunnel, 4×2 at 10 dB: {plain / 1e6:.2f} Mbit/s, with beams {steered / 1e6:.2f}")
    assert steered > 1.55 * plain


def test_training_doubles_the_goodput_in_fast_fading(figure):
    plain, trained = (
        sweep(RealAir(20, readings=readings, doppler=3e-4, **ECHOES), [20, 20], 0.4)[1]
        for readings in (False, True)
    )
    figure(f"tunnel at 600 Hz: {plain / 1e6:.2f} Mbit/s, with training {trained / 1e6:.2f}")
    assert trained > max(2 * plain, 8e6)


@pytest.mark.parametrize("session", [0x1234, 0x9A53])
def test_an_end_that_reads_only_version_1_and_format_2_gets_every_packet(session):
    """The second session has by chance the remainder that marks a later end."""
    real = RealAir(25, link=WIDE, **ECHOES)

    def air(side, burst):
        if side == 1:
            return real(side, burst)
        assert burst.training_interval is burst.precoder is None
        return (burst.payload, Mode(2, "16qam")) if burst.payload[2] == 1 else None

    ends = TwoEnds(air, WIDE)
    ends.ends[1]._session = session
    ends.run(0.6)
    for number in range(20):
        ends.offer(0, bytes([number]))
        ends.offer(1, bytes([number]))
        ends.run(0.01)
    ends.run(0.2)
    assert len(ends.delivered[0]) == len(ends.delivered[1]) == 20
    assert ends.ends[0].counts.retransmitted == 0


@pytest.mark.parametrize("fft_size", [64, 1024])
def test_a_channel_fits_218_bytes_and_keeps_its_beams(fft_size):
    link = mimo.OfdmLink(4, 2, code="ldpc", fft_size=fft_size)
    model = mimo.Channel(tx=4, rx=2, profile="vehicular-a", seed=1)
    channel = mimo.channel.TrueChannel(model).response(0, fft_size)
    packed = pack_channel(link, channel)
    exact, compact = (
        np.linalg.norm((channel @ mimo.beamformer(link, each))[link.bins]) ** 2
        for each in (channel, unpack_channel(link, packed))
    )
    assert len(packed) <= 218
    assert compact > 0.98 * exact
    assert pack_channel(link, np.nan * channel) == b""
    with pytest.raises(ValueError, match="antennas"):
        unpack_channel(link, packed[:-1])


def test_version_2_is_laid_out_as_the_manual_says():
    frame = LinkFrame(1, 2, 3, 4, 5, 6, None, [(7, b"hi")], Extras(Mode(), 12, 8, b"\xab"))
    stored = (
        "4d4c 02 00 00000001 00000002 00000003 00000004 0000000000000005 00000006 "
        "01 0c 00000008 0001 ab 0007 0002 6869"
    )
    assert frame.pack() == bytes.fromhex(stored)
    assert parse(bytes.fromhex(stored)) == frame
