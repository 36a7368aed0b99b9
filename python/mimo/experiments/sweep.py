# SPDX-License-Identifier: GPL-3.0-or-later
"""The trial of a sweep: frames through a link and the emulator, as one setting describes them."""

import functools
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from .._arguments import Samples, integer
from .._sources import digest
from .._user_code import absolute
from ..channel import Channel, Replay, TrueChannel, emulate
from ..channel.journal import journal_of
from ..channel.replay import names_replay
from ..detection import Detector
from ..estimators import Estimator
from ..hsem import jpeg
from ..links import Frame, ImageLink, Link, OfdmLink, receive, transmit
from ..links.description import LINKS
from ..links.estimator import told_doppler
from . import scoring
from .contenders import ORACLE, ROLES, chosen
from .engine import Outcome, Setting

_CHANNEL_FIELDS = {field.name for field in fields(Channel)} - {"tx", "rx", "seed"}
_RECEIVING = {*ROLES, "frames_per_trial"}


def link_trial(setting: Setting, rng: np.random.Generator) -> Outcome:
    """One frame, or "frames_per_trial" of them in a row, on a channel of their own.

    Goodput is in payload bits per sample of air time. The bit error rates, before and after
    decoding, count the frames whose payload was read. The channel error is that of
    `Frame.channel`, relative to the channel's power.
    """
    link, channel, size = parts_of(setting, int(rng.integers(2**62)))
    estimator, detector = (chosen(role, setting) for role in ("estimator", "detector"))
    count = setting.get("frames_per_trial", 1)
    return send_frame(link, channel, size, rng, estimator, detector, count)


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
    truth, scores = TrueChannel(channel), []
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
                "frame_error_rate": (not good, 1),
                "goodput": (8 * useful_bytes(link, payload) * good, period),
                "raw_bit_error_rate": scoring.bit_errors(frame.raw_bits if frame else None, coded),
                "bit_error_rate": scoring.bit_errors(found, sent),
                "channel_error": scoring.channel_error(link, truth, frame, preamble)
                if frame
                else (0, 0),
            }
        )
    return {name: tuple(np.sum([each[name] for each in scores], axis=0)) for name in scores[0]}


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


def parts_of(setting: Setting, seed: int) -> tuple[Link, Channel, int]:
    rest = {
        name: value for name, value in setting.items() if name.partition(".")[0] not in _RECEIVING
    }
    if (kind := LINKS.get(str(name := rest.pop("link", "ofdm")))) is None:
        raise ValueError(f"link={name!r} must be one of {', '.join(LINKS)}")
    size = integer("payload_bytes", rest.pop("payload_bytes", 500), 1, jpeg.MOST_BYTES)
    of_link: dict[str, Any] = {}
    of_channel: dict[str, Any] = {}
    link_fields = {field.name for field in fields(kind)}
    for name, value in rest.items():
        if name.removeprefix("channel.") in _CHANNEL_FIELDS:
            of_channel[name.removeprefix("channel.")] = value
        elif name.removeprefix("link.") in link_fields:
            of_link[name.removeprefix("link.")] = value
        else:
            raise ValueError(
                f"{name} is no parameter of the {kind.kind} link or the channel. They are: "
                + ", ".join(
                    sorted({"link", "payload_bytes"} | _RECEIVING | link_fields | _CHANNEL_FIELDS)
                )
            )
    if names_replay(of_channel.get("profile")):
        path = absolute(of_channel["profile"])
        of_channel["profile"] = _replay(path, digest(path), digest(journal_of(path)))
    if kind is OfdmLink and of_link.get("method") == "published" and "doppler" not in of_link:
        raise ValueError("method=published needs link.doppler: plain doppler is the channel's")
    link = kind(**of_link)
    if link.usual_rate:
        of_channel.setdefault("sample_rate", link.usual_rate)
    return link, Channel(tx=link.tx, rx=link.rx, seed=seed, **of_channel), size


@functools.lru_cache(maxsize=4)
def _replay(path: Path, *_contents: str) -> Replay:
    return Replay.load(path)
