# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernels beside IT++ and gr-trellis."""

import ctypes
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import blocks, gr, mimo, trellis
from gnuradio.mimo.experiments.signals import gaussian

from measure import Comparison, compiled, rates, timed
from reference.ldpc import parity_checks


@functools.cache
def _itpp() -> ctypes.CDLL:
    with compiled("itpp_peers.cc", "-litpp") as path:
        library = ctypes.CDLL(path)
    doubles, count = np.ctypeslib.ndpointer(float, flags="C"), ctypes.c_int
    library.sphere_decode.argtypes = [count, count, doubles, doubles, ctypes.c_double, doubles]
    library.bcjr_decode.argtypes = [count, doubles, doubles]
    library.sphere_decode.restype = library.bcjr_decode.restype = ctypes.c_double
    integers = np.ctypeslib.ndpointer(np.intc, flags="C")
    library.ldpc_decode.argtypes = [count, integers, count, count, doubles]
    library.ldpc_decode.restype = ctypes.c_double
    return library


def _sphere(received: Any, channels: Any, noise: float) -> tuple[float, Any]:
    """IT++'s vectors per second, and its bits [block, time, tx, bit]."""
    seconds, bits = 0.0, []
    for values, channel in zip(received, channels, strict=True):
        size = len(channel)
        real = np.block([[channel.real, -channel.imag], [channel.imag, channel.real]]) / np.sqrt(2)
        stacked = np.ascontiguousarray(np.vstack([values.real, values.imag]).T, float)
        decided = np.empty_like(stacked)
        seconds += _itpp().sphere_decode(
            2 * size,
            len(stacked),
            np.ascontiguousarray(real, float),
            stacked,
            np.sqrt(size * noise),
            decided,
        )
        symbols = (decided[:, :size] + 1j * decided[:, size:]).T / np.sqrt(2)
        bits.append(mimo.detect(symbols, np.eye(size), 1, method="zf") > 0)
    return len(received) * received.shape[2] / seconds, np.array(bits)


def detection(size: int, count: int) -> Comparison:
    rng, noise = np.random.default_rng(0), size / 100
    bits = rng.integers(0, 2, (count, 256, size, 4))
    channels = gaussian(rng, count, size, size).astype(np.complex64)
    received = (
        channels @ mimo.modulate(bits).swapaxes(1, 2)
        + np.sqrt(noise) * gaussian(rng, count, size, 256)
    ).astype(np.complex64)
    ours, found = rates(
        256 * count,
        lambda: [mimo.detect(*block, noise) > 0 for block in zip(received, channels, strict=True)],
    )
    theirs, decided = _sphere(received, channels, noise)
    errors = f"BER {np.mean(found != bits):.4f} / {np.mean(decided != bits):.4f}"
    return Comparison(
        f"soft detection, {size}×{size}",
        "vectors",
        ours,
        "IT++ sphere decoder",
        theirs,
        errors,
    )


def bcjr() -> Comparison:
    rng, steps, count = np.random.default_rng(0), 2048, 200
    bits = rng.integers(0, 2, (count, steps - 4))
    coded = np.array([mimo.coding.ConvolutionalCode((0o33, 0o23)).encode(row) for row in bits])
    llrs = (3 * (2.0 * coded - 1) + np.sqrt(6) * rng.standard_normal(coded.shape)).astype(
        np.float32
    )
    ours, found = rates(bits.size, lambda: [mimo.coding.bcjr(row)[0] > 0 for row in llrs])
    decided = np.empty((count, steps))
    itpp = sum(
        _itpp().bcjr_decode(steps, *rows) for rows in zip(llrs.astype(float), decided, strict=True)
    )

    costs = -llrs.reshape(-1, 2) @ np.array([[0, 0, 1, 1], [0, 1, 0, 1]], np.float32)
    graph = gr.top_block()
    siso = trellis.siso_f(
        trellis.fsm(1, 2, [0o33, 0o23]), steps, 0, 0, True, True, trellis.TRELLIS_MIN_SUM
    )
    graph.connect(blocks.vector_source_f(np.zeros(2 * len(costs))), (siso, 0))
    graph.connect(blocks.vector_source_f(costs.ravel()), (siso, 1))
    graph.connect(siso, blocks.null_sink(gr.sizeof_float))
    seconds, peer = min((itpp, "IT++ SISO::nsc"), (timed(graph.run, 1)[0], "gr-trellis siso_f"))
    errors = f"BER {np.mean(found != bits):.4f} / {np.mean((decided[:, :-4] > 0) != bits):.4f}"
    return Comparison("BCJR, 16 states", "bits", ours, peer, bits.size / seconds, errors)


def blind_receiver() -> Comparison:
    rng, codec, count, noise = np.random.default_rng(0), mimo.blind.Codec(), 500, 0.04
    symbols = np.array(
        [codec.encode(rng.integers(0, 2, codec.payload_bits))[0] for _ in range(count)]
    )
    channels = gaussian(rng, count, 4, 4)
    received = channels @ symbols + np.sqrt(noise) * gaussian(rng, count, 4, 256)
    ours, good = rates(256 * count, lambda: sum(codec.decode(block[None]).ok for block in received))
    theirs, _ = _sphere(received, channels, noise)
    return Comparison(
        "whole blind receiver, 4×4",
        "vectors",
        ours,
        "IT++ sphere decoder",
        theirs,
        f"{count - good} of {count} lost",
    )


def ldpc(rate: str, ebn0_db: float) -> Comparison:
    rng, code, iterations = np.random.default_rng(0), mimo.coding.LdpcCode(8448, rate), 6
    bits = rng.integers(0, 2, (100, code.bits))
    noise = code.coded_bits / (2 * code.bits * 10 ** (ebn0_db / 10))
    sent = 2.0 * code.encode(bits) - 1
    llrs = (2 * (sent + np.sqrt(noise) * rng.standard_normal(sent.shape)) / noise).astype(
        np.float32
    )
    ours, found = rates(bits.size, lambda: code.decode(llrs, iterations, stop=False).bits)

    ones = parity_checks(code.coded_bits).astype(np.intc, order="C")
    values = np.zeros(ones[:, 1].max() + 1)
    values[2 * code.lifting :][: code.coded_bits] = llrs[0]
    seconds = _itpp().ldpc_decode(len(ones), ones, iterations, len(values), values)
    errors = (
        f"BER {np.mean(found != bits):.4f} / {np.mean((values[: code.bits] > 0) != bits[0]):.4f}"
    )
    return Comparison(
        f"LDPC, rate {rate}", "bits", ours, "IT++ LDPC_Code", code.bits / seconds, errors
    )


def comparisons() -> Iterator[Comparison]:
    yield detection(4, 2000)
    yield detection(8, 300)
    yield bcjr()
    yield blind_receiver()
    yield ldpc("1/2", 2.0)
    yield ldpc("5/6", 3.8)
