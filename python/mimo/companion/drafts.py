# SPDX-License-Identifier: GPL-3.0-or-later
"""The value of a link block while it is being edited.

Companion deletes the wires of every port that disappears, and port counts follow the link. So a
link block has a value even while its parameters are wrong.
"""

from collections.abc import Mapping
from dataclasses import fields
from types import SimpleNamespace
from typing import Any

from ..links import Link


class Draft(SimpleNamespace):
    """The parameters of a link that is not valid. `tx` and `rx` are None if they are at fault."""

    def __str__(self) -> str:
        return "not valid"


def link_value(
    kind: type[Link], parameters: Mapping[str, Any], variables: Mapping[str, Any]
) -> Link | Draft:
    """The link that a block's `parameters` describe, among the flowgraph's `variables`.

    Companion evaluates a block once to define its variable, and again to look for errors. Only the
    second time is the ValueError raised, which then appears on the block.
    """
    settings = {each.name: parameters[each.name] for each in fields(kind)}
    try:
        return kind(**settings)
    except ValueError:
        if parameters["id"] in variables:
            raise
    try:
        kind(settings["tx"], settings["rx"])
    except ValueError:
        settings.update(tx=None, rx=None)
    return Draft(kind=kind.kind, usual_profile=kind.usual_profile, **settings)
