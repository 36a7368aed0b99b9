# SPDX-License-Identifier: GPL-3.0-or-later
"""The links and the emulator, beside GNU Radio's own blocks."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, channels, digital, gr, mimo
from gnuradio.mimo.experiments.signals import gaussian

from measure import Comparison, on_air, payloads_for, rates, timed

PACKETS = 300
LINKS = mimo.OfdmLink(), mimo.BlindLink(), mimo.ImageLink()


def ofdm_rx() -> tuple[float, int]:
    """Its samples per second, and the packets that it delivers."""
    rng, graph, air = np.random.default_rng(0), gr.top_block(), blocks.vector_sink_c()
    source = blocks.vector_source_b(rng.integers(0, 256, 500 * PACKETS).tolist())
    graph.connect(
        source,
        blocks.stream_to_tagged_stream(1, 1, 500, "length"),
        digital.ofdm_tx(packet_length_tag_key="length", bps_payload=2),
        air,
    )
    graph.run()
    bursts = np.reshape(air.data(), (PACKETS, -1))
    samples = np.pad(bursts / bursts.std(), ((0, 1), (0, 80))).ravel()
    samples += 0.1 * gaussian(rng, len(samples))

    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(
        blocks.vector_source_c(samples),
        digital.ofdm_rx(packet_length_tag_key="length", bps_payload=2),
        sink,
    )
    return len(samples) / timed(graph.run, 1)[0], len(sink.data()) // 500


def _through(graph: Any, count: int, ends: list[tuple[Any, int]]) -> float:
    """The CPU seconds that `count` samples take through each of the blocks' ports."""
    noise = gaussian(np.random.default_rng(0), 8192)
    for end in ends:
        graph.connect(
            blocks.vector_source_c(noise, True), blocks.head(gr.sizeof_gr_complex, count), end
        )
        graph.connect(end, blocks.null_sink(gr.sizeof_gr_complex))
    return timed(graph.run, 1)[0]


def emulator() -> Comparison:
    paths, count = mimo.channel.Profile.standard("vehicular-a", 5e6), 4_000_000

    def ours() -> float:
        block = mimo.channel_emulator(mimo.Channel(profile=paths, doppler=1.4e-5, seed=1))
        return _through(gr.top_block(), count, [(block, 0), (block, 1)])

    faders = [
        channels.selective_fading_model(
            8, 1.4e-5, False, 0, seed, paths.delays, np.sqrt(paths.powers), 16
        )
        for seed in range(4)
    ]
    theirs = count // 20 / _through(gr.top_block(), count // 20, [(fader, 0) for fader in faders])
    return Comparison(
        "emulator, 2×2, 6 paths",
        "samples",
        rates(count, ours)[0],
        "4 selective_fading_model",
        theirs,
    )


def comparisons() -> Iterator[Comparison]:
    for link in LINKS:
        payloads = payloads_for(link, PACKETS)
        samples = on_air(link, payloads)
        count = samples.shape[1]
        ours, frames = rates(count, partial(mimo.receive, link, samples))
        lost = f"{len(payloads) - sum(frame.ok for frame in frames)} of {len(payloads)} lost"

        noise = gaussian(np.random.default_rng(0), *samples.shape).astype(np.complex64)
        for name, work in (
            ("transmitter", partial(mimo.transmit, link, payloads)),
            ("on noise", partial(mimo.receive, link, noise)),
        ):
            yield Comparison(
                f"{link} {name}", "samples", rates(count, work)[0], "its receiver", ours[0], lost
            )
    yield emulator()
