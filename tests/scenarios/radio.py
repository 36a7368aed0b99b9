# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels and flowgraphs round a link."""

import io

import numpy as np
import pmt
from gnuradio import blocks, gr, mimo
from PIL import Image

from . import gaussian, power


def payloads(rng, count, size=500):
    return [rng.bytes(size) for _ in range(count)]


def jpeg_file(rng, size):
    """A file with libjpeg's default header and `size` bytes of random coded data."""
    file = io.BytesIO()
    Image.new("L", (8, 8)).save(file, "JPEG")
    return file.getvalue()[:328] + rng.integers(0, 255, size, np.uint8).tobytes() + b"\xff\xd9"


def payloads_for(link, rng, *sizes):
    make = jpeg_file if isinstance(link, mimo.ImageLink) else np.random.Generator.bytes
    return [make(rng, size) for size in sizes]


def delivered(frames):
    return [frame.payload for frame in frames if frame.ok]


def noise_for(sent, snr_db):
    """The noise variance, from the power of the samples [tx, time] that are not silent."""
    return len(sent) * power(sent[:, sent.any(axis=0)]) / 10 ** (snr_db / 10)


def numpy_channel(
    rng, sent, rx, snr_db, delays=(0,), powers_db=(0,), doppler=0.0, cfo=0.0, sro_ppm=0.0
):
    """Fading, both offsets and noise for one short burst, without the product's emulator."""
    noise = noise_for(sent, snr_db)
    sent = np.pad(sent, ((0, 0), (int(rng.integers(20, 200)), 64)))
    length = -(-sent.shape[1] // 512) * 512
    time, frequency = np.arange(length), np.fft.fftfreq(length)
    powers = 10 ** (np.array(powers_db) / 10)
    spectrum = np.fft.fft(sent, length)

    knots = np.linspace(0, length, 40)
    received = np.zeros((rx, length), complex)
    for delay, share in zip(delays, powers / powers.sum(), strict=True):
        path = np.fft.ifft(spectrum * np.exp(-2j * np.pi * frequency * delay))
        shifts = doppler * np.cos(2 * np.pi * rng.random((rx, len(sent), 16, 1)))
        gains = (gaussian(rng, rx, len(sent), 16, 1) * np.exp(2j * np.pi * shifts * knots)).sum(
            axis=2
        )
        for r, t in np.ndindex(rx, len(sent)):
            received[r] += np.sqrt(share / 16) * np.interp(time, knots, gains[r, t]) * path[t]

    # A burst drifts by a fraction of a sample, so a short Taylor series resamples it.
    spectrum, term = np.fft.fft(received), np.ones(length)
    for order in range(1, 5):
        spectrum, term = spectrum * 2j * np.pi * frequency, term * -1e-6 * sro_ppm * time / order
        received += term * np.fft.ifft(spectrum)
    received *= np.exp(2j * np.pi * cfo * time)
    return (received + np.sqrt(noise) * gaussian(rng, rx, length)).astype(np.complex64)


def vector_sources(graph, samples, sink, most_items=None, tags=()):
    for port, row in enumerate(samples):
        source = blocks.vector_source_c(row, False, 1, list(tags))
        chunker = blocks.copy(gr.sizeof_gr_complex)
        if most_items:
            chunker.set_max_noutput_items(most_items)
        graph.connect(source, chunker, (sink, port))


def vector_sinks(graph, source, count):
    sinks = [blocks.vector_sink_c() for _ in range(count)]
    for port, sink in enumerate(sinks):
        graph.connect((source, port), sink)
    return lambda: np.array([sink.data() for sink in sinks], np.complex64)


def message_store(graph, source, port):
    """Returns a function that gives the port's messages: (metadata, values), or a dictionary."""
    store = blocks.message_debug()
    graph.msg_connect(source, port, store, "store")

    def convert(message):
        if pmt.is_uniform_vector(pmt.cdr(message)):
            return pmt.to_python(pmt.car(message)), pmt.to_python(pmt.cdr(message))
        return pmt.to_python(message)

    return lambda: [convert(store.get_message(i)) for i in range(store.num_messages())]


def run_receiver(link, samples, most_items=None, tags=(), **options):
    """The messages on the receiver's three ports."""
    graph, block = gr.top_block(), mimo.receiver(link, **options)
    vector_sources(graph, samples, block, most_items, tags)
    stores = {port: message_store(graph, block, port) for port in ("pdus", "csi", "stats")}
    graph.run()
    return {port: messages() for port, messages in stores.items()}


def pdu(payload):
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(payload), list(payload)))


def run_transmitter(link, messages, **options):
    """Posts `messages`, then "done". Returns the samples and the block."""
    graph, block = gr.top_block(), mimo.transmitter(link, **options)
    samples = vector_sinks(graph, block, link.tx)
    for message in messages:
        block._post(pmt.intern("pdus"), message)
    block._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    graph.run()
    return samples(), block
