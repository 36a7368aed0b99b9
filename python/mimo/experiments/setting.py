# SPDX-License-Identifier: GPL-3.0-or-later
"""The link and the channel that one setting of a sweep describes."""

import functools
from dataclasses import fields
from pathlib import Path
from typing import Any

from .._arguments import integer
from .._sources import digest
from .._user_code import absolute
from ..channel import Channel, Replay
from ..channel.journal import journal_of
from ..channel.replay import names_replay
from ..hsem import jpeg
from ..links import Link, OfdmLink
from ..links.description import LINKS
from .contenders import ROLES
from .engine import Setting

_CHANNEL_FIELDS = {field.name for field in fields(Channel)} - {"tx", "rx", "seed"}
_OPTIONAL_FIELDS = {
    field.name for kind in LINKS.values() for field in fields(kind) if field.default is None
}
"""None asks nothing of a link that lacks one of these, so a sweep can compare it with the rest."""
_RECEIVING = {*ROLES, "frames_per_trial"}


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
        elif value is not None or name.removeprefix("link.") not in _OPTIONAL_FIELDS:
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
