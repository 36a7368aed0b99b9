# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames through a link and the emulator, over a grid of their parameters."""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from .._arguments import Samples, integer
from .._sources import digest
from .._user_code import absolute
from ..channel import Channel, Replay, emulate
from ..channel.journal import journal_of
from ..channel.replay import names_replay
from ..estimators import Estimator
from ..hsem import jpeg
from ..links import Frame, ImageLink, Link, OfdmLink, receive, transmit
from ..links.description import LINKS
from ..links.estimator import ESTIMATORS, find_estimator, has_doppler, told_doppler
from . import scoring
from .engine import Outcome, Setting

MOST_SETTINGS = 10_000
ORACLE = "true"
_CHANNEL_FIELDS = {field.name for field in fields(Channel)} - {"tx", "rx", "seed"}


def link_grid(axes: Mapping[str, Sequence[Any]]) -> list[Setting]:
    """Every combination of the values of `axes`, checked, as settings for `link_trial`.

    The names are "link" (its kind), "payload_bytes", "estimator", and the parameters of link and
    of `Channel`. One that both have means the channel's, unless it is written "link.name".

    An estimator is "default", "ls", "lmmse", the oracle "true", "FILE.py:NAME", "MODULE:NAME", or a
    function that can be imported by its name. "lmmse" is told the channel's Doppler shift.
    """
    if not 1 <= (count := math.prod(map(len, axes.values()))) <= MOST_SETTINGS:
        raise ValueError(f"the grid has {count:,} points, but must have 1 to {MOST_SETTINGS:,}")
    if "estimator" in axes:
        axes = {**axes, "estimator": [_estimator_name(each) for each in axes["estimator"]]}
    settings: list[Setting] = [
        dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())
    ]
    for setting in settings:
        link, _, size = parts_of(setting, 0)
        link._samples_for(random_payload(link, size, np.random.default_rng(0)))
    return settings


def told(setting: Setting) -> str:
    """What a setting's estimator knows of the channel that a receiver could not, in words."""
    estimator = setting.get("estimator")
    if estimator == ORACLE:
        return "the true channel"
    if estimator != "lmmse":
        return ""
    link, channel, _ = parts_of(setting, 0)
    if getattr(link, "doppler", None) is not None:
        return "that the Doppler shift is link.doppler"
    given = "doppler" in setting or "channel.doppler" in setting
    return "the Doppler shift" * (given and has_doppler(channel))


def _estimator_name(estimator: object) -> str:
    """Settings go to other processes and into a journal, so a function goes by its name."""
    if estimator is True or estimator == ORACLE:
        return ORACLE
    if callable(estimator):
        name = getattr(estimator, "__qualname__", "<unnamed>")
        if "<" in name:
            raise ValueError(
                f"estimator={estimator!r} must be defined at the top of a module, "
                "where worker processes can import it"
            )
        estimator = f"{estimator.__module__}:{name}"
    if not isinstance(estimator, str) or not (estimator in ESTIMATORS or ":" in estimator):
        raise ValueError(
            f"estimator={estimator!r} must be FILE.py:NAME, MODULE:NAME or one of "
            + ", ".join([*ESTIMATORS, ORACLE])
        )
    find_estimator(estimator)
    return estimator


def link_trial(setting: Setting, rng: np.random.Generator) -> Outcome:
    """One frame on a channel of its own. Goodput is in payload bits per sample of air time.

    The bit error rates, before and after decoding, count the frames whose payload was read. The
    channel error is that of `Frame.channel`, relative to the channel's power.
    """
    link, channel, size = parts_of(setting, int(rng.integers(2**62)))
    return send_frame(link, channel, size, rng, setting.get("estimator", "default"))


def send_frame(
    link: Link,
    channel: Channel,
    size: int,
    rng: np.random.Generator,
    estimator: str | Estimator = "default",
) -> Outcome:
    payload = random_payload(link, size, rng)
    burst = transmit(link, [payload])
    lead = int(rng.integers(64, 256))
    frame, good = exchange(link, channel, burst, lead, payload, estimator)
    sent, found = (
        np.unpackbits(np.frombuffer(each, np.uint8))
        for each in (payload, frame.payload if frame else b"")
    )
    preamble = lead + link.pad_before
    return {
        "frame_error_rate": not good,
        "goodput": (8 * useful_bytes(link, payload) * good, burst.shape[1]),
        "raw_bit_error_rate": scoring.bit_errors(
            frame.raw_bits if frame else None, scoring.coded_bits(link, burst)
        ),
        "bit_error_rate": scoring.bit_errors(found, sent),
        "channel_error": scoring.channel_error(link, channel, frame, preamble) if frame else (0, 0),
    }


def exchange(
    link: Link,
    channel: Channel,
    burst: Samples,
    lead: int,
    payload: bytes,
    estimator: str | Estimator,
) -> tuple[Frame | None, bool]:
    """Send a burst after `lead` zeros. Returns its frame if the header held, and if it is whole."""
    if estimator == ORACLE:
        estimator = scoring.oracle(link, channel, lead + link.pad_before)
    estimator = told_doppler(estimator, link, channel)
    samples = emulate(channel, np.pad(burst, ((0, 0), (lead, 256))))
    frames = receive(link, samples, estimator=estimator, keep_bits=True)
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
    rest = {name: value for name, value in setting.items() if name != "estimator"}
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
                    sorted({"link", "payload_bytes", "estimator"} | link_fields | _CHANNEL_FIELDS)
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
