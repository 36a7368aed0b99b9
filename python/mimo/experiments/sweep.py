# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames through a link and the emulator, over a grid of their parameters."""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from .._arguments import integer
from ..channel import Channel, Replay, emulate
from ..channel.replay import names_replay
from ..hsem import jpeg
from ..links import ImageLink, Link, OfdmLink, receive, transmit
from ..links.description import LINKS
from .engine import Outcome, Setting

MOST_SETTINGS = 10_000
_CHANNEL_FIELDS = {field.name for field in fields(Channel)} - {"tx", "rx", "seed"}


def link_grid(axes: Mapping[str, Sequence[Any]]) -> list[Setting]:
    """Every combination of the values of `axes`, checked, as settings for `link_trial`.

    The names are "link" (its kind), "payload_bytes", and the parameters of the link and of
    `Channel`. One that both have means the channel's, unless it is written "link.name".
    """
    if not 1 <= (count := math.prod(map(len, axes.values()))) <= MOST_SETTINGS:
        raise ValueError(f"the grid has {count:,} points, but must have 1 to {MOST_SETTINGS:,}")
    settings: list[Setting] = [
        dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())
    ]
    for setting in settings:
        link, _, size = parts_of(setting, 0)
        link._samples_for(_payload(link, size, np.random.default_rng(0)))
    return settings


def link_trial(setting: Setting, rng: np.random.Generator) -> Outcome:
    """One frame on a channel of its own. Goodput is in payload bits per sample of air time."""
    return send_frame(*parts_of(setting, int(rng.integers(2**62))), rng)


def send_frame(link: Link, channel: Channel, size: int, rng: np.random.Generator) -> Outcome:
    payload = _payload(link, size, rng)
    burst = transmit(link, [payload])
    frames = receive(
        link, emulate(channel, np.pad(burst, ((0, 0), (int(rng.integers(64, 256)), 256))))
    )
    good = any(frame.ok and frame.payload == payload for frame in frames)
    return {"frame_error_rate": not good, "goodput": (8 * len(payload) * good, burst.shape[1])}


def _payload(link: Link, size: int, rng: np.random.Generator) -> bytes:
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
    rest = dict(setting)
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
                + ", ".join(sorted({"link", "payload_bytes"} | link_fields | _CHANNEL_FIELDS))
            )
    if names_replay(of_channel.get("profile")):
        of_channel["profile"] = _replay(of_channel["profile"])
    if kind is OfdmLink and of_link.get("method") == "published" and "doppler" not in of_link:
        raise ValueError("method=published needs link.doppler: plain doppler is the channel's")
    link = kind(**of_link)
    return link, Channel(tx=link.tx, rx=link.rx, seed=seed, **of_channel), size


_replay = functools.lru_cache(maxsize=4)(Replay.load)
