# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing, and the inputs that the benchmarks share."""

import contextlib
import io
import multiprocessing
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from gnuradio import mimo

T = TypeVar("T")


class Comparison(NamedTuple):
    work: str
    unit: str
    ours: list[float]
    """Per CPU second, for each vector target."""
    peer: str
    theirs: float
    errors: str = ""


def timed(work: Callable[[], T], repeats: int = 3) -> tuple[float, T]:
    """The least CPU seconds of all threads, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def in_new_process(work: Callable[[], T]) -> T:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work).result()


@contextlib.contextmanager
def compiled(source: str, *flags: str) -> Iterator[str]:
    """The path of a shared library made from a C++ file in this folder."""
    with tempfile.TemporaryDirectory() as folder:
        library = f"{folder}/library.so"
        path = Path(__file__).with_name(source)
        subprocess.run(["g++", "-O2", "-shared", "-fPIC", path, *flags, "-o", library], check=True)
        yield library


def targets() -> list[str]:
    """The machine's vector targets, without the portable one if it has another."""
    return mimo.vector_targets()[:-1] or mimo.vector_targets()


def rates(amount: float, work: Callable[[], T]) -> tuple[list[float], T]:
    """`amount` per CPU second on each target, and the result on the best."""
    found = []
    for target in reversed(targets()):
        mimo.use_vector_target(target)
        seconds, result = timed(work, 5)
        found.append(amount / seconds)
    return found[::-1], result


def payloads_for(link: mimo.Link, count: int, size: int = 500) -> list[bytes]:
    if isinstance(link, mimo.ImageLink):
        file = io.BytesIO()
        mimo.hsem.pictures.draw_picture().save(file, "PNG")
        return [mimo.hsem.scale(file.getvalue(), 256)] * max(count // 10, 1)
    rng = np.random.default_rng(0)
    return [rng.bytes(size) for _ in range(count)]


def on_air(
    link: mimo.Link, payloads: Sequence[bytes], snr_db: float = 20, seed: int = 1, pace: float = 1
) -> Any:
    """Bursts back to back, through fading and both offsets. `pace` scales the Doppler shift."""
    doppler = 1.4e-5 if isinstance(link, mimo.OfdmLink) else 2e-6
    channel = mimo.Channel(
        tx=link.tx,
        rx=link.rx,
        profile=link.usual_profile,
        sample_rate=link.usual_rate or 5e6,
        doppler=pace * doppler,
        cfo=0.002,
        sro_ppm=10,
        snr_db=snr_db,
        seed=seed,
    )
    return mimo.emulate(channel, mimo.transmit(link, payloads))
