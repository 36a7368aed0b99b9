# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames through a link and the emulator, and how they arrived."""

import numpy as np

from .._arguments import Samples, integer
from ..channel import Channel, TrueChannel, emulate
from ..detection import Detector
from ..estimators import Estimator
from ..hsem import jpeg
from ..links import Frame, ImageLink, Link, receive, transmit
from ..links.estimator import told_doppler
from . import scoring
from .contenders import ORACLE
from .engine import Outcome


def send_frame(
    link: Link,
    channel: Channel,
    size: int,
    rng: np.random.Generator,
    estimator: str | Estimator = "default",
    detector: str | Detector = "default",
    count: int = 1,
) -> Outcome:
    payloads = [random_payload(link, size, rng) for _ in range(count)]
    bursts = transmit(link, payloads)
    lead, period = int(rng.integers(64, 256)), bursts.shape[1] // count
    heard = _hear(link, channel, bursts, count, lead, estimator, detector)
    truth = TrueChannel(channel)
    scores: list[Outcome] = []
    for number, (payload, frames) in enumerate(zip(payloads, heard, strict=True)):
        frame, good = _verdict(frames, payload)
        sent, found = (
            np.unpackbits(np.frombuffer(each, np.uint8))
            for each in (payload, frame.payload if frame else b"")
        )
        coded = scoring.coded_bits(link, bursts[:, number * period :][:, :period])
        preamble = lead + link.pad_before + number * period
        scores.append(
            {
                "frame_error_rate": not good,
                "goodput": (8 * useful_bytes(link, payload) * good, period),
                "raw_bit_error_rate": scoring.bit_errors(frame.raw_bits if frame else None, coded),
                "bit_error_rate": scoring.bit_errors(found, sent),
                "channel_error": scoring.channel_error(link, truth, frame, preamble)
                if frame
                else (0, 0),
            }
        )
    if count == 1:
        return scores[0]
    sums = {name: np.sum([each[name] for each in scores], axis=0) for name in scores[0]}
    return {name: tuple(each) if each.ndim else (each, count) for name, each in sums.items()}


def exchange(
    link: Link,
    channel: Channel,
    burst: Samples,
    lead: int,
    payload: bytes,
    estimator: str | Estimator,
) -> tuple[Frame | None, bool]:
    """Send a burst after `lead` zeros. Returns its frame if the header held, and if it is whole."""
    (frames,) = _hear(link, channel, burst, 1, lead, estimator, "default")
    return _verdict(frames, payload)


def _hear(
    link: Link,
    channel: Channel,
    bursts: Samples,
    count: int,
    lead: int,
    estimator: str | Estimator,
    detector: str | Detector,
) -> list[list[Frame]]:
    """The frames that come of each of `count` equally long `bursts`."""
    preamble, period = lead + link.pad_before, bursts.shape[1] // count
    if estimator == ORACLE:
        estimator = scoring.oracle(link, channel, preamble, period)
    estimator = told_doppler(estimator, link, channel)
    samples = emulate(channel, np.pad(bursts, ((0, 0), (lead, 256))))
    heard: list[list[Frame]] = [[] for _ in range(count)]
    for frame in receive(link, samples, estimator=estimator, detector=detector, keep_bits=True):
        number = scoring.burst_number(channel, frame.start, preamble, period)
        heard[min(max(number, 0), count - 1)].append(frame)
    return heard


def _verdict(frames: list[Frame], payload: bytes) -> tuple[Frame | None, bool]:
    frame = next((each for each in frames if each.has_header), None)
    return frame, any(each.ok and each.payload == payload for each in frames)


def useful_bytes(link: Link, payload: bytes) -> int:
    """A JPEG header that the receiver can regenerate is no payload, and does not count."""
    form = jpeg.Format.of(payload) if isinstance(link, ImageLink) else None
    return len(payload) - (len(form.header()) if form else 0)


def random_payload(link: Link, size: int, rng: np.random.Generator) -> bytes:
    if not isinstance(link, ImageLink):
        return rng.bytes(size)
    header = jpeg.Format(False, False, 75, 128, 128).header()
    body = (
        integer("payload_bytes", size, len(header) + 3, jpeg.MOST_BYTES)
        - len(header)
        - len(jpeg.END)
    )
    return header + rng.integers(0, 255, body, np.uint8).tobytes() + jpeg.END
