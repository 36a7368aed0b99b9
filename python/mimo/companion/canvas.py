# SPDX-License-Identifier: GPL-3.0-or-later
"""What a parameter that is left on Automatic takes from the other blocks of its flowgraph.

A block's ports and assertions see only its own parameters, so a hidden one holds `only_link`. The
templates call the functions that take a `parameter`, and get the code that stands for it.
"""

from collections.abc import Mapping
from typing import Any

from ..links import Link, OfdmLink
from .drafts import Draft

_USUAL_ANTENNAS = 2
_WITHOUT_RATE = ("flat", "custom", "measured")


def _link_id(variables: Mapping[str, Any]) -> str | None:
    """The ID of the only link, or among several, of the one that is called "link"."""
    links = {name: each for name, each in variables.items() if isinstance(each, Link | Draft)}
    if "link" in links:
        return "link"
    return next(iter(links)) if len(set(map(id, links.values()))) == 1 else None


def only_link(variables: Mapping[str, Any]) -> Link | Draft | None:
    return variables.get(_link_id(variables) or "")


def antennas_of(given: Any, end: str, link: Link | Draft | None) -> Any:
    """`end` is "tx" or "rx"."""
    return getattr(link, end, _USUAL_ANTENNAS) if given is None else given


def ports_for(count: Any) -> int:
    """A count that is wrong shows all ports, since Companion deletes the wires of the others."""
    return int(count) if count in range(1, 9) else 8


def _flowgraph(parameter: Any) -> Any:
    return parameter._param.parent_flowgraph


def _blocks(parameter: Any, key: str) -> list[Any]:
    return [each for each in _flowgraph(parameter).get_enabled_blocks() if each.key == key]


def link_code(parameter: Any) -> str:
    found = _link_id(_flowgraph(parameter).namespace) if parameter() is None else None
    return found or str(parameter)


def link_variable(parameter: Any) -> str:
    """For a callback, in which Companion garbles the keywords of a link that is written out."""
    return code if (code := link_code(parameter)).isidentifier() else "None"


def antennas_code(parameter: Any, end: str) -> str:
    if parameter() is not None:
        return str(parameter)
    link = _link_id(_flowgraph(parameter).namespace)
    return f"{link}.{end}" if link else str(_USUAL_ANTENNAS)


def profile_name(parameter: Any, name: str | None = None) -> str:
    if (name := name or str(parameter)) != "automatic":
        return name
    return (only_link(_flowgraph(parameter).namespace) or OfdmLink).usual_profile


def rate_code(parameter: Any) -> str:
    """The rate of the radio, or that by which the emulator places its paths, or `samp_rate`."""
    if parameter() is not None:
        return str(parameter)
    rates = [each.params["rate"] for each in _blocks(parameter, "mimo_radio_source")]
    rates += [
        each.params["sample_rate"]
        for each in _blocks(parameter, "mimo_channel_emulator")
        if profile_name(parameter, each.params["profile"].value) not in _WITHOUT_RATE
    ]
    if rates:
        return str(rates[0].to_code())
    return "samp_rate" if "samp_rate" in _flowgraph(parameter).namespace else "None"


def transmitter_id(parameter: Any) -> str:
    """That of the transmitter which the block feeds, or else of the only one."""
    if str(parameter):
        return str(parameter)
    everyone = _blocks(parameter, "mimo_transmitter")
    fed = [
        each.sink_block
        for each in _flowgraph(parameter).get_enabled_connections()
        if each.source_block is parameter._param.parent_block and each.sink_block in everyone
    ]
    if len(found := fed or everyone) != 1:
        raise ValueError("Connect this block to a MIMO Transmitter, or give that one's ID")
    return str(found[0].name)
