# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, digital, gr, mimo, pdu
from gnuradio.digital import ofdm_txrx

from scenarios.radio import message_store

PACKETS, SIZE = 300, 96


@pytest.fixture(scope="module")
def bursts():
    data = np.random.default_rng(1).integers(0, 256, PACKETS * SIZE).tolist()
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    sender = digital.ofdm_tx(packet_length_tag_key="length", bps_payload=2, scramble_bits=True)
    graph.connect(
        blocks.vector_source_b(data),
        blocks.stream_to_tagged_stream(1, 1, SIZE, "length"),
        sender,
        sink,
    )
    graph.run()
    return np.pad(np.reshape(sink.data(), (PACKETS, -1)), ((0, 0), (200, 200)))


def error_rate(bursts, snr_db, tracked):
    """GNU Radio's whole receiver, with only its equalizers exchanged."""
    paths = mimo.channel.Profile([2, 3.3, 5.6, 8.2], [0, -3, -6, -9], rician_k=4)
    channel = mimo.Channel(
        tx=1,
        rx=1,
        profile=paths,
        fading="block",
        block_length=bursts.shape[1],
        cfo=0.002,
        snr_db=snr_db,
        seed=1,
    )
    received = mimo.emulate(channel, np.pad(bursts.ravel(), (0, 9000))[None])[0]
    with pytest.MonkeyPatch.context() as patch:
        if tracked:
            patch.setattr(
                ofdm_txrx.digital,
                "ofdm_equalizer_simpledfe",
                lambda *given, alpha=None, **named: mimo.hbkf.ofdm_equalizer(*given, **named),
            )
        listener = digital.ofdm_rx(
            packet_length_tag_key="length", bps_payload=2, scramble_bits=True
        )
    graph, packets = gr.top_block(), pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
    graph.connect(blocks.vector_source_c(received), listener, packets)
    messages = message_store(graph, packets, "pdus")
    graph.run()
    return 1 - len(messages()) / PACKETS


def test_the_tracker_needs_1_5_db_less_snr_than_simpledfe(bursts, figure):
    needs = []
    for tracked in (False, True):
        levels = np.arange(20, 39, 2)
        rates = np.minimum.accumulate([error_rate(bursts, level, tracked) for level in levels])
        assert rates[0] > 0.1 > rates[-1]
        needs.append(np.interp(-np.log(0.1), -np.log(rates + 1e-3), levels))
    figure(f"ofdm_rx, 10 % lost: simpledfe {needs[0]:.1f} dB, tracker {needs[1]:.1f} dB")
    assert needs[0] - needs[1] >= 2.4
