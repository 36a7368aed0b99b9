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

_MODE = ("streams", "constellation", "code_rate", "training_interval")


def with_mode(
    link: WidebandLink, streams: int, constellation: str, code_rate: str, *training: int | None
) -> WidebandLink:
    """The link in this mode and with any `training` interval, or as it was if it cannot be."""
    mode: dict[str, Any] = dict(
        zip(_MODE, (streams, constellation, code_rate, *training), strict=False)
    )
    try:
        return replace(link, **mode)
    except ValueError as error:
        print(f"The {link} keeps its mode: {error}", file=sys.stderr, flush=True)
        return link


def steer(transmitter: _native.Transmitter, precoder: Any) -> None:
    try:
        transmitter.set_precoder(precoder)
    except (ValueError, TypeError) as error:
        print(f"The transmitter keeps its precoder: {error}", file=sys.stderr, flush=True)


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
    live = [name for name in _MODE if isinstance(built, WidebandLink) and hasattr(built, name)]
    for each in fields(built):
        if each.name not in live and getattr(link, each.name) != getattr(built, each.name):
            fixed(built, each.name, getattr(link, each.name))
    if transmitter is not None and isinstance(built, WidebandLink):
        mode = {name: getattr(link, name) for name in live}
        if with_mode(built, *mode.values()) is not built:
            transmitter.set_mode(**mode)
