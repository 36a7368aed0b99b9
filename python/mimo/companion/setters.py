# SPDX-License-Identifier: GPL-3.0-or-later
"""What happens when a variable in a link's parameter changes while the flowgraph runs.

These functions print a refusal instead of raising it, because an exception in a Qt control ends
the program.
"""

import sys
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

from .. import _native
from ..links import Link
from ..links.description import WidebandLink

_MODE = ("streams", "constellation", "code_rate")


def with_mode(link: WidebandLink, streams: int, constellation: str, code_rate: str) -> WidebandLink:
    """The link in this mode, or as it was if it has no such mode."""
    try:
        return replace(link, streams=streams, constellation=constellation, code_rate=code_rate)
    except ValueError as error:
        print(f"The {link} keeps its mode: {error}", file=sys.stderr, flush=True)
        return link


def fixed(link: Link, name: str, value: Any) -> None:
    """Say that the parameter `name` cannot take a new `value` without a restart."""
    with suppress(ValueError):
        if replace(link, **{name: value}) == link:
            return
    print(
        f"{name}={value!r} needs a restart of the flowgraph. "
        f"The running {link} keeps {name}={getattr(link, name)!r}.",
        file=sys.stderr,
        flush=True,
    )


def follow(built: Link, link: Link, transmitter: _native.Transmitter | None = None) -> None:
    """Bring a block that was `built` for one link as near to a new `link` as it can come."""
    if type(link) is not type(built):
        print(f"The change from {built} to {link} needs a restart.", file=sys.stderr, flush=True)
        return
    live = _MODE if isinstance(built, WidebandLink) else ()
    for each in fields(built):
        if each.name not in live and getattr(link, each.name) != getattr(built, each.name):
            fixed(built, each.name, getattr(link, each.name))
    if transmitter is not None and isinstance(built, WidebandLink):
        mode = [getattr(link, name) for name in live]
        if (changed := with_mode(built, *mode)) is not built:
            transmitter.set_mode(changed.streams, changed.constellation, changed.code_rate)
